import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { clean, formatBytes, formatDuration, shellQuote, table, truncate, widthOf } from '../../cli/view/typesetting';

describe('clean', () => {
  test.each([
    ['colours and cursor moves', '\x1b[31mred\x1b[0m\x1b[2J\x9b1A', 'red'],
    ['a title or clipboard request', 'a\x1b]52;c;aGk=\x07b\x1b]0;title\x1b\\c', 'abc'],
    ['bidi overrides', 'a\u202eb\u2066c\u200f', 'abc'],
    ['bells, backspaces and lone escapes', 'a\x07\x08\x00\x1b', 'a'],
    ['returns, which could overwrite a line', 'a\rb\r\nc', 'a\nb\nc'],
  ])('removes %s', (_, text, expected) => expect(clean(text)).toBe(expected));

  test('keeps newlines and text in any script', () => {
    expect(clean('销售\nمبيعات 👩‍💻')).toBe('销售\nمبيعات 👩‍💻');
  });
});

test.each([
  [0, '0 B'],
  [1023, '1023 B'],
  [1536, '1.5 KiB'],
  [1024 ** 2 - 1, '1.0 MiB'],
  [128 * 1024 ** 2, '128 MiB'],
])('formatBytes(%d) is %s', (bytes, text) => expect(formatBytes(bytes)).toBe(text));

test.each([
  [-50, '0s'],
  [420, '0.4s'],
  [59_600, '1m 00s'],
  [185_000, '3m 05s'],
  [7_800_000, '2h 10m'],
  [100 * 3_600_000, '4d 4h'],
])('formatDuration(%d) is %s', (ms, text) => expect(formatDuration(ms)).toBe(text));

test('a quoted word reaches a real shell as one unchanged argument', () => {
  const words = ['', "it's", 'a b', '$HOME', '`db`.`t`', '*', '~', '#x', 'a\nb', '销售'];
  words.push(...fc.sample(fc.string(), { seed: 1, numRuns: 200 }));
  const output = execFileSync('sh', ['-c', `printf '%s\\0' ${words.map(shellQuote).join(' ')}`], { encoding: 'utf8' });
  expect(output.split('\0').slice(0, -1)).toEqual(words);
  expect(shellQuote('dw.sales-2024')).toBe('dw.sales-2024');
});

test('a table lines up Chinese text, and aligns quantities right', () => {
  const rows = [
    ['北京', '1,200', 'a\nb'],
    ['Oslo!', '7', '\x1b[31mc'],
  ];
  expect(table(['city', 'n', 'note'], rows).split('\n')).toEqual([
    'city       n  note',
    '北京   1,200  a\\nb',
    'Oslo!      7  c',
  ]);
});

test('truncate never splits a wide character or overruns', () => {
  expect(truncate('销售报表', 6)).toBe('销售…');
  expect(truncate('销售报表', 8)).toBe('销售报表');
  expect(widthOf(truncate('a销售报表', 5))).toBe(4);
});
