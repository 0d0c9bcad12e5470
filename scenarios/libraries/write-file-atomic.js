import { readFile } from 'node:fs/promises';
import writeFileAtomic from 'write-file-atomic';

export default {
  name: 'write-file-atomic',
  open: ({ dir }) => ({
    get: (key) =>
      readFile(`${dir}/${key}`, 'utf8').catch((error) => {
        if (error.code !== 'ENOENT') throw error;
      }),
    put: (key, value) => writeFileAtomic(`${dir}/${key}`, value),
  }),
};
