import { fromUnstorage } from 'powercut';
import fsLite from 'unstorage/drivers/fs-lite';

export default { name: 'unstorage', ...fromUnstorage(({ dir }) => fsLite({ base: dir })) };
