type MapIdentifier = (raw: string) => string;

export interface Mapping {
  readonly map: MapIdentifier;
  /** The raw identifiers that a map file lists. */
  readonly keys: Iterable<string>;
  /** Signs that a map file was saved incorrectly. */
  readonly warnings?: readonly string[];
}
