export const LOGIN = {
  user: 'tester',
  // Each of these marks has to be percent-encoded in a connection URI.
  password: 'p@ss:w/rd?#%& 1',
  database: 'repository',
};

export type DatabaseServer = typeof LOGIN & { port: number; stop(): Promise<void> };
