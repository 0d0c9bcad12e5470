/**
 * What storage code needs from an object store such as S3. `checkObjectStore` holds a backend to it.
 *
 * A put or a delete is atomic, and durable once it resolves. A get gives only what is durable. A
 * request that rejects may have taken effect all the same, or may yet.
 */
export interface ObjectStore {
  /** Gives `undefined` if there is no such object. */
  get(key: string): Promise<StoredObject | undefined>;
  /** Gives the new ETag, or `undefined`, with nothing changed, if the condition does not hold. */
  put(key: string, bytes: Uint8Array, condition?: PutCondition): Promise<string | undefined>;
  /** A key that is not there is no error. */
  delete(key: string): Promise<void>;
  /** The keys that start with `prefix`, sorted. The list may be out of date. */
  list(prefix: string): Promise<string[]>;
  /** Where an object is, for a message. By default its key. */
  describe?(key: string): string;
}

export interface StoredObject {
  readonly bytes: Uint8Array;
  /** Two objects with different bytes have different ETags. */
  readonly etag: string;
}

export interface PutCondition {
  /** The ETag that the object must have, or `null` if it must not exist. */
  readonly ifMatch: string | null;
}
