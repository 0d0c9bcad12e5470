/** An `ObjectStore` on S3, or on a server that keeps S3's promises about conditional puts. */
import { randomUUID } from 'node:crypto';
import type { ObjectStore, PutCondition, StoredObject } from './object-store.js';

/** An `S3Client` of `@aws-sdk/client-s3`. Its region, credentials, endpoint and retries are the caller's. */
export interface S3Client {
  send(command: never): Promise<unknown>;
}

export interface S3Place {
  bucket: string;
  /** Goes before every key, as it is. For a folder, end it in a slash. */
  prefix?: string;
}

/** What is used of the SDK's answers. It is declared here so that the build does not need the SDK. */
interface Reply {
  ETag: string;
  Body: { transformToByteArray(): Promise<Uint8Array> };
  Metadata?: Record<string, string>;
  Contents?: { Key: string }[];
  NextContinuationToken?: string;
}

interface Failure extends Error {
  $metadata?: { httpStatusCode?: number; attempts?: number };
}

type Command = 'GetObject' | 'HeadObject' | 'PutObject' | 'DeleteObject' | 'ListObjectsV2';

const SDK = '@aws-sdk/client-s3';
/** The field of an object's metadata that says which put made it. */
const PUT_ID = 'powercut-put';
/** No key is stored under a name that starts with a dot. */
const PROBE = '.powercut-probe-';
const CONFLICT_RETRIES = 6;
const CONFLICT_WAIT_MS = 20;
/** Escaped: whatever a server may take for part of a path, or a listing's XML cannot hold. */
const ESCAPED = /(?<=^|\/)[./]|[^\w./-]/g;

/** Before its first conditional put it tries the server's conditions, and refuses a server that ignores them. */
export function s3ObjectStore(client: S3Client, place: S3Place): ObjectStore {
  const { bucket, prefix = '', ...stray } = Object(place) as S3Place;
  if (typeof client?.send !== 'function')
    throw new TypeError(`The client must be an S3Client of ${SDK}`);
  if (
    typeof bucket !== 'string' ||
    bucket === '' ||
    typeof prefix !== 'string' ||
    Object.keys(stray).length > 0
  ) {
    throw new TypeError(
      'The place must be { bucket, prefix }: the name of a bucket and, if any, a string',
    );
  }
  const s3 = new Bucket(client, bucket);
  const nameOf = (key: string): string =>
    prefix +
    key.replaceAll(ESCAPED, (unit) => `!${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  let probing: Promise<{ createsOnMatch: boolean }> | undefined;

  return {
    get: (key) => s3.get(nameOf(key)),
    async put(key, given, condition) {
      const [name, bytes] = [nameOf(key), Buffer.from(given)];
      if (!condition) return s3.put(name, bytes);
      const { createsOnMatch } = await (probing ??= s3
        .probe(prefix + PROBE + randomUUID())
        .catch((error) => {
          probing = undefined;
          throw error;
        }));
      if (createsOnMatch && condition.ifMatch !== null && !(await s3.head(name))) return undefined;
      return s3.put(name, bytes, condition);
    },
    delete: (key) => s3.delete(nameOf(key)),
    async list(start) {
      return (await s3.list(nameOf(start)))
        .map((name) => name.slice(prefix.length))
        .filter((name) => !name.startsWith(PROBE))
        .map((name) =>
          name.replaceAll(/!([0-9a-f]{4})/g, (_, hex) => String.fromCharCode(parseInt(hex, 16))),
        )
        .toSorted();
    },
    describe: (key) => `s3://${bucket}/${nameOf(key)}`,
  };
}

class Bucket {
  constructor(
    private readonly client: S3Client,
    private readonly name: string,
  ) {}

  async get(Key: string): Promise<StoredObject | undefined> {
    // A missing bucket is a 404 too, and must not pass for an empty one.
    const reply = await this.#send('GetObject', { Key }).catch(unless('NoSuchKey'));
    return reply && { bytes: await reply.Body.transformToByteArray(), etag: reply.ETag };
  }

  head(Key: string): Promise<Reply | undefined> {
    return this.#send('HeadObject', { Key }).catch(unless('NotFound'));
  }

  async put(Key: string, Body: Uint8Array, condition?: PutCondition): Promise<string | undefined> {
    const id = randomUUID();
    const headers =
      condition &&
      (condition.ifMatch === null ? { IfNoneMatch: '*' } : { IfMatch: condition.ifMatch });
    let wasResent = false;
    for (let conflicts = 0; ; conflicts++) {
      try {
        return (
          await this.#send('PutObject', { Key, Body, Metadata: { [PUT_ID]: id }, ...headers })
        ).ETag;
      } catch (error) {
        const { name, $metadata: { httpStatusCode, attempts = 1 } = {} } = error as Failure;
        wasResent ||= attempts > 1;
        // Another write of the key was under way, which says nothing yet about the condition.
        if (httpStatusCode === 409 && conflicts < CONFLICT_RETRIES) {
          await new Promise((wake) => setTimeout(wake, CONFLICT_WAIT_MS << conflicts));
          continue;
        }
        if (!condition || (httpStatusCode !== 412 && name !== 'NoSuchKey')) throw error;
        // The SDK sends a request again if its reply is lost, and then the put meets its own write.
        // The bytes cannot tell: two writers that claim a namespace put the same.
        const found = await this.head(Key);
        if (found?.Metadata?.[PUT_ID] === id) return found.ETag;
        if (!wasResent) return undefined;
        const message = `A put of ${Key} was sent again and refused, so its first try may have taken effect`;
        throw new Error(message, { cause: error });
      }
    }
  }

  async delete(Key: string): Promise<void> {
    await this.#send('DeleteObject', { Key }).catch(unless('NoSuchKey'));
  }

  async list(Prefix: string): Promise<string[]> {
    const names: string[] = [];
    let ContinuationToken: string | undefined;
    do {
      const page: Reply = await this.#send('ListObjectsV2', { Prefix, ContinuationToken });
      for (const { Key } of page.Contents ?? []) names.push(Key);
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken);
    return names;
  }

  /** Throws unless the server heeds both conditions. Some, as MinIO, take a missing key to match any ETag. */
  async probe(key: string): Promise<{ createsOnMatch: boolean }> {
    const isTaken = async (content: string, ifMatch: string | null): Promise<boolean> =>
      (await this.put(key, Buffer.from(content), { ifMatch })) !== undefined;
    const other = `"${'0'.repeat(32)}"`;
    try {
      const createsOnMatch = await isTaken('1', other);
      await this.put(key, Buffer.from('2'));
      const ignored = [
        (await isTaken('3', null)) && 'If-None-Match',
        (await isTaken('4', other)) && 'If-Match',
      ];
      if (!ignored.some(Boolean)) return { createsOnMatch };
      throw new Error(
        `The server of the bucket ${this.name} ignores ${ignored.filter(Boolean).join(' and ')} on a put, so writers would overwrite each other's commits`,
      );
    } finally {
      await this.delete(key).catch(() => {});
    }
  }

  async #send(command: Command, input: object): Promise<Reply> {
    const sdk: Record<string, new (input: object) => never> = await import(SDK);
    return (await this.client.send(
      new sdk[`${command}Command`]!({ Bucket: this.name, ...input }),
    )) as Reply;
  }
}

/** For `catch`: gives `undefined` for an error of this name, and throws any other. */
function unless(name: string): (error: Error) => undefined {
  return (error) => {
    if (error.name !== name) throw error;
  };
}
