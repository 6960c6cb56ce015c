export type MapIdentifier = (raw: string) => string;

export interface Mapping {
  readonly map: MapIdentifier;
  /** Those that a map file lists. */
  readonly keys: Iterable<string>;
  /** Signs that a map file was not saved as it was meant. */
  readonly warnings?: readonly string[];
}
