import { ClassicLevel } from 'classic-level';
import { fromLevel } from 'powercut';

export default {
  name: 'classic-level-sync',
  native: true,
  ...fromLevel(({ dir }) => new ClassicLevel(dir), { sync: true }),
};
