import { s3ObjectStore } from '../../fs-fault/storage/s3-object-store.js';
import type { OpenOptions } from '../index.js';

export const BUCKET = 'test';
export const CREDENTIALS = { accessKeyId: 'dummy-user', secretAccessKey: 'dummy-password' };

/** A client of a test's own server. It takes nothing from the user's settings or from the network. */
export async function clientOf(endpoint: string) {
  process.env['AWS_EC2_METADATA_DISABLED'] = 'true';
  const { S3Client } = await import('@aws-sdk/client-s3' as string);
  return new S3Client({
    endpoint,
    region: 'us-east-1',
    forcePathStyle: true,
    credentials: CREDENTIALS,
    defaultsMode: 'standard',
  });
}

/** A directory, or the bucket at an endpoint. */
export async function placeOf(where: string): Promise<OpenOptions> {
  if (!where.startsWith('http://')) return { dir: where };
  return { objects: s3ObjectStore(await clientOf(where), { bucket: BUCKET, prefix: 'race/' }) };
}
