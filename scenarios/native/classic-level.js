import { ClassicLevel } from 'classic-level';
import { fromLevel } from 'powercut';

export default {
  name: 'classic-level',
  native: true,
  ...fromLevel(({ dir }) => new ClassicLevel(dir)),
};
