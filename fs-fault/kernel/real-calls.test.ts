/** What only a real process can ask of the kernel. */
import { constants } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { emptyDisk, settle } from '../disk/disk.js';
import { DISK_MODELS } from '../disk/name-changes.js';
import { walk } from '../disk/tree.js';
import { answering, Interview } from '../faults/choices.js';
import { powerLoss } from '../faults/power-loss.js';
import { Kernel } from './kernel.js';

/** Every state that a power loss can leave, as `name=bytes` pairs. */
function statesOf({ disk }) {
  const states = new Set();
  for (let answers = []; answers;) {
    const interview = new Interview(answering(answers));
    const files = walk(powerLoss(disk, interview.choose).tree);
    states.add(files.map(({ path, inode }) => `${path}=${inode.content.toBuffer()}`).join(' '));
    answers = interview.next();
  }
  return [...states].toSorted();
}

describe.each(DISK_MODELS)('on %s', (model) => {
  function kernelWith(files) {
    const kernel = new Kernel(emptyDisk(model), () => 0);
    const create = (name) => kernel.open(`/${name}`, constants.O_CREAT | constants.O_RDWR, 0o644);
    const fds = Object.entries(files).map(([name, text]) => {
      const fd = create(name);
      kernel.write(fd, Buffer.from(text), 0);
      return fd;
    });
    kernel.disk = settle(kernel.disk);
    return { kernel, fds, create };
  }

  test('a sync does not cover a write that was made while it was under way', () => {
    const { kernel, fds } = kernelWith({ f: '0' });
    kernel.write(fds[0], Buffer.from('1'), 0);
    const began = kernel.disk.step;
    kernel.write(fds[0], Buffer.from('2'), 0);
    kernel.fsync(fds[0], undefined, began);
    expect(statesOf(kernel)).toEqual(['f=1', 'f=2']);
  });

  test('nor does the sync of a directory cover such a name', () => {
    const { kernel, create } = kernelWith({});
    create('a');
    const began = kernel.disk.step;
    create('b');
    kernel.fsync(kernel.open('/', 0, 0), undefined, began);
    expect(statesOf(kernel)).toEqual(['a=', 'a= b=']);
  });

  test('an exchange is atomic, and syncs no bytes', () => {
    const { kernel, fds } = kernelWith({ a: '1', b: '2' });
    kernel.write(fds[0], Buffer.from('3'), 0);
    kernel.exchange('/a', '/b');
    expect(statesOf(kernel)).toEqual(['a=1 b=2', 'a=2 b=1', 'a=2 b=3', 'a=3 b=2']);
  });

  test('a file with no name shows only once it is linked', () => {
    const { kernel } = kernelWith({});
    const fd = kernel.openUnnamed('/');
    kernel.write(fd, Buffer.from('1'), 0);
    kernel.fsync(fd);
    expect(statesOf(kernel)).toEqual(['']);
    kernel.link(fd, '/f');
    expect(statesOf(kernel)).toEqual(['', 'f=1']);
  });
});
