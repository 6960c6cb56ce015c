// The one definition of a handle, as in `10915/7`, `20.500.12/7`, `11234/1-1593` or `123456789/45.2`.

const PREFIX = String.raw`[0-9]+(?:\.[0-9]+)*`;
/** It has a digit, so a page such as `10915/discover` is not a handle. */
const SUFFIX = '[A-Za-z_.-]*[0-9](?:[0-9A-Za-z_.-]*[0-9A-Za-z])?';

/** A regular expression with no groups, which means the same in JavaScript, DuckDB and Athena. */
export const HANDLE = `${PREFIX}/${SUFFIX}`;
