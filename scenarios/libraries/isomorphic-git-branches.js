// Git's branches behind the adapter contract. A key is a file, and each write is a commit.
// It uses the plumbing, so there is no index and no working tree.
import fs from 'node:fs';
import git from 'isomorphic-git';

const author = { name: 'powercut', email: 'powercut@example.com' };

export default {
  name: 'isomorphic-git-branches',
  async open({ dir }) {
    const repository = { fs, gitdir: dir, cache: {} };
    await git.init({ ...repository, dir, bare: true, defaultBranch: 'main' });
    let branch = 'main';
    let queue = Promise.resolve();

    const branches = () => git.listBranches(repository);
    const head = async () =>
      (await branches()).includes(branch)
        ? git.resolveRef({ ...repository, ref: branch })
        : undefined;
    const filesAt = async (oid) => (oid ? (await git.readTree({ ...repository, oid })).tree : []);

    async function read(commit, key) {
      const file = (await filesAt(commit)).find(({ path }) => path === key);
      return (
        file && Buffer.from((await git.readBlob({ ...repository, oid: file.oid })).blob).toString()
      );
    }

    async function commit(path, value) {
      const parent = await head();
      const files = (await filesAt(parent)).filter((file) => file.path !== path);
      const oid = value && (await git.writeBlob({ ...repository, blob: Buffer.from(value) }));
      const tree = await git.writeTree({
        ...repository,
        tree: oid ? [...files, { mode: '100644', type: 'blob', path, oid }] : files,
      });
      await git.commit({
        ...repository,
        ref: `refs/heads/${branch}`,
        tree,
        parent: parent ? [parent] : [],
        message: `${path} on ${branch}`,
        author,
      });
    }

    function write(key, value) {
      const done = queue.then(() => commit(key, value));
      queue = done.catch(() => {});
      return done;
    }

    return {
      get: async (key) => read(await head(), key),
      put: write,
      delete: write,
      branches: async () => [...new Set(['main', ...(await branches())])],
      branch: (ref) => git.branch({ ...repository, ref, object: branch }),
      checkout: (name) => (branch = name),
      async merge(theirs) {
        try {
          await git.merge({ ...repository, ours: branch, theirs, author });
        } catch (error) {
          if (error.code !== 'MergeConflictError') throw error;
          return error.data.filepaths;
        }
      },
      snapshotId: head,
      asOf: (id) => ({ get: (key) => read(id, key) }),
      isAncestor: (ancestor, oid) => git.isDescendent({ ...repository, oid, ancestor }),
    };
  },
};
