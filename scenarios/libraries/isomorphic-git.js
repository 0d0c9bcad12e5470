// A key is a file, a put is a commit, and a get reads the file as the last commit has it.
import fs from 'node:fs';
import git from 'isomorphic-git';

const author = { name: 'powercut', email: 'powercut@example.com' };

export default {
  name: 'isomorphic-git',
  async open({ dir }) {
    const repository = { fs, dir };
    await git.init({ ...repository, defaultBranch: 'main' });
    let queue = Promise.resolve();

    async function commit(filepath, value) {
      await fs.promises.writeFile(`${dir}/${filepath}`, value);
      await git.add({ ...repository, filepath });
      await git.commit({ ...repository, message: filepath, author });
    }

    return {
      async get(filepath) {
        if (!(await git.listBranches(repository)).includes('main')) return undefined;
        const oid = await git.resolveRef({ ...repository, ref: 'main' });
        const { tree } = await git.readTree({ ...repository, oid });
        const entry = tree.find(({ path }) => path === filepath);
        if (!entry) return undefined;
        return Buffer.from((await git.readBlob({ ...repository, oid: entry.oid })).blob).toString();
      },
      // There is one index, so a caller makes one commit at a time.
      put(key, value) {
        const done = queue.then(() => commit(key, value));
        queue = done.catch(() => {});
        return done;
      },
    };
  },
};
