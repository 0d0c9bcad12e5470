/** `cas` on a real MinIO, which must be on the PATH, and behind a proxy that plays other servers. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { checkObjectStore, s3ObjectStore } from '../fs-fault/index.js';
import { open } from './index.js';
import { BUCKET, clientOf, CREDENTIALS } from './testing/place.js';
import { race } from './testing/race.js';

const bytes = (text) => Buffer.from(text);

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

describe.skipIf(spawnSync('minio', ['--version']).error)('on MinIO', () => {
  let dir, server, endpoint;
  const objectsAt = async (prefix, at = endpoint) =>
    s3ObjectStore(await clientOf(at), { bucket: BUCKET, prefix });

  beforeAll(async () => {
    dir = mkdtempSync(join(tmpdir(), 'powercut-minio-'));
    const spare = createServer();
    const address = `127.0.0.1:${await listen(spare)}`;
    await once(spare.close(), 'close');
    const env = {
      PATH: process.env.PATH,
      HOME: dir,
      MINIO_ROOT_USER: CREDENTIALS.accessKeyId,
      MINIO_ROOT_PASSWORD: CREDENTIALS.secretAccessKey,
      MINIO_UPDATE: 'off',
      MINIO_BROWSER: 'off',
      AWS_EC2_METADATA_DISABLED: 'true',
    };
    server = spawn('minio', ['server', '--quiet', '--address', address, join(dir, 'data')], {
      env,
      stdio: 'ignore',
    });
    endpoint = `http://${address}`;
    const client = await clientOf(endpoint);
    await vi.waitFor(() => client.send(new CreateBucketCommand({ Bucket: BUCKET })), {
      timeout: 60_000,
      interval: 200,
    });
  });

  afterAll(async () => {
    server.kill('SIGKILL');
    await once(server, 'exit');
    rmSync(dir, { recursive: true });
  });

  /** `handle` may answer a request itself. Otherwise it calls `forward`, with what to do before the reply is passed on. */
  async function proxy(handle) {
    const between = createServer((incoming, outgoing) => {
      const { method, headers, url } = incoming;
      const forward = (onReply) =>
        incoming.pipe(
          request(endpoint + url, { method, headers, agent: false }, async (reply) => {
            await onReply?.();
            reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers));
          }),
        );
      const fail = (status, code) => (
        incoming.resume(),
        outgoing.writeHead(status).end(`<Error><Code>${code}</Code></Error>`)
      );
      const isPutOfA = method === 'PUT' && /\/a(\?|$)/.test(url);
      handle({ isPutOfA, forward, fail, drop: () => outgoing.destroy() });
    });
    onTestFinished(() => (between.closeAllConnections(), void between.close()));
    return `http://127.0.0.1:${await listen(between)}`;
  }

  /** A client whose requests are changed before they are signed. */
  async function rewriting(change) {
    const client = await clientOf(endpoint);
    return {
      send: (command) =>
        client.send(new command.constructor(change(command.input, command.constructor.name))),
    };
  }

  test('the store conforms, with listings of many pages, and leaves nothing behind', async () => {
    const client = await rewriting((input, name) =>
      name.startsWith('List') ? { ...input, MaxKeys: 3 } : input,
    );
    await checkObjectStore(s3ObjectStore(client, { bucket: BUCKET, prefix: 'suite/' }));
    expect(await (await objectsAt('')).list('suite')).toEqual([]);
  });

  test('two processes that race lose no acknowledged commit', async () => {
    expect((await race(5, endpoint)).acknowledged).toBeGreaterThan(0);
  });

  test('a segment of several objects reopens, under a name that looks like a path', async () => {
    const options = { objects: await objectsAt('large/'), namespace: '..', checkpointBytes: 1 };
    const store = await open(options);
    const data = ['x', 'y', 'z'].map((letter) => letter.repeat(200_000));
    await store.add({ id: 'a', type: 't', data });
    expect((await options.objects.list('../segment')).length).toBeGreaterThan(2);
    expect((await (await open(options)).get('a')).data).toEqual(data);
    await expect(store.remove('a')).rejects.toThrow('fenced');
  });

  test.each([
    [['IfMatch', 'IfNoneMatch'], 'If-None-Match and If-Match on'],
    [['IfMatch'], 'ignores If-Match on'],
    [['IfNoneMatch'], 'ignores If-None-Match on'],
  ])('a server that ignores %s is refused when the store opens', async (ignored, words) => {
    const client = await rewriting((input) =>
      Object.fromEntries(Object.entries(input).filter(([field]) => !ignored.includes(field))),
    );
    const objects = s3ObjectStore(client, { bucket: BUCKET, prefix: 'careless/' });
    await expect(open({ objects })).rejects.toThrow(words);
    expect(await (await objectsAt('')).list('careless')).toEqual([]);
  });

  test('a missing bucket does not pass for an empty one', async () => {
    const objects = s3ObjectStore(await clientOf(endpoint), { bucket: 'missing' });
    await expect(objects.get('a')).rejects.toMatchObject({ name: 'NoSuchBucket' });
  });

  test('409 is tried again, and 404 on If-Match is a condition that fails', async () => {
    const answers = [[409, 'ConditionalRequestConflict'], undefined, [404, 'NoSuchKey']];
    const at = await proxy(({ isPutOfA, forward, fail }) => {
      const answer = isPutOfA && answers.shift();
      return answer ? fail(...answer) : forward();
    });
    const objects = await objectsAt('statuses/', at);
    const ifMatch = await objects.put('a', bytes('1'), { ifMatch: null });
    expect(ifMatch).toBe((await objects.get('a')).etag);
    expect([await objects.put('a', bytes('2'), { ifMatch }), answers]).toEqual([undefined, []]);
  });

  test.each(['alone', 'overtaken'])(
    'a put whose reply is lost never says that it failed: %s',
    async (how) => {
      const direct = await objectsAt(`${how}/`);
      let lost = 0;
      const at = await proxy(({ isPutOfA, forward, drop }) =>
        forward(async () => {
          if (!isPutOfA || lost++ > 0) return;
          if (how === 'overtaken') await direct.put('a', bytes('1'));
          drop();
        }),
      );
      const put = (await objectsAt(`${how}/`, at)).put('a', bytes('1'), { ifMatch: null });
      if (how === 'alone') expect(await put).toBe((await direct.get('a')).etag);
      else await expect(put).rejects.toThrow('may have taken effect');
      expect(lost).toBe(2);
    },
  );
});

test('a wrong client or place is refused at once', () => {
  expect(() => s3ObjectStore({}, { bucket: 'b' })).toThrow('must be an S3Client');
  expect(() => s3ObjectStore({ send() {} }, { Bucket: 'b' })).toThrow('{ bucket, prefix }');
});
