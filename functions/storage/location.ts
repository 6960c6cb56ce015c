import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

// A location is an absolute local path, or `s3://bucket/prefix` with no slash at its end.

export const isS3 = (location: string): boolean => location.startsWith('s3://');

export function splitS3(location: string): { bucket: string; prefix: string } {
  const [bucket = '', ...folders] = location.slice('s3://'.length).split('/');
  return { bucket, prefix: folders.join('/') };
}

/** A lake path as config.ini writes it, where `bucket/prefix` with no scheme is S3. */
export function lakeLocation(path: string, folder: string): string {
  const isLocal = /^([./]|file:\/\/|[A-Za-z]:[\\/])/.test(path);
  return fileLocation(isLocal || isS3(path) ? path : `s3://${path}`, folder);
}

/** A file's location. A relative path starts at `folder`. */
export function fileLocation(path: string, folder: string): string {
  if (isS3(path)) return path.replace(/\/+$/, '');
  if (path.startsWith('file:///')) return resolve(fileURLToPath(path));
  const plain = path.replace(/^file:\/\//, '');
  return isS3(folder) ? `${folder}/${plain.replace(/^\.?\//, '')}` : resolve(folder, plain);
}
