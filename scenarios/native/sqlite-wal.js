import { sqlite } from './sqlite.js';

export default sqlite('sqlite-wal', 'synchronous = FULL', 'journal_mode = WAL');
