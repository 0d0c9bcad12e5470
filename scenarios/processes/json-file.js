// One JSON file, replaced so that no crash can harm it. It takes no lock.
import fs from 'node:fs';
import { dirname } from 'node:path';

export function load(file) {
  try {
    return JSON.parse(fs.readFileSync(file, 'utf8'));
  } catch (error) {
    if (error.code === 'ENOENT') return {};
    throw error;
  }
}

export function replace(file, data) {
  const temporary = `${file}.${process.pid}.tmp`;
  fs.writeFileSync(temporary, JSON.stringify(data));
  sync(temporary);
  fs.renameSync(temporary, file);
  sync(dirname(file));
}

function sync(path) {
  const fd = fs.openSync(path, 'r');
  try {
    fs.fsyncSync(fd);
  } finally {
    fs.closeSync(fd);
  }
}
