export interface AssetPatternCase {
  pattern: string;
  text: string;
  /** Whether Python's `re.match(pattern, text)` matches. */
  matches: boolean;
}

export const USUAL_ASSET_PATTERN = String.raw`^.\.[a-z]{3}\.(jpg|png)$|^\.jpeg\.(jpg|png)$`;

const TABLE: [pattern: string, matching: string[], others: string[]][] = [
  [
    USUAL_ASSET_PATTERN,
    ['a.pdf.jpg', '.jpeg.png', 'ñ.pdf.png', '😀.pdf.jpg', '\r.pdf.jpg', '\u2028.pdf.jpg', 'a.pdf.jpg\n'],
    ['', 'paper.pdf', 'ab.pdf.jpg', '\n.pdf.jpg', 'a.pdf.jpg\r', 'a.pdf.jpg\n\n', 'x\na.pdf.jpg'],
  ],
  ['', ['', 'a'], []],
  ['css|js', ['css?v=1', 'json'], ['a.css', 'a.js']],
  [String.raw`.*\.(css|js)\Z`, ['a.css', '.js'], ['a.css\n', 'a\n.css']],
  ['(?s).*js', ['a\njs'], ['a\ncss']],
  ['(?m)^a$', ['a', 'a\nb'], ['b\na', 'ab']],
  ['a^b', [], ['ab']],
  [String.raw`a\Zb`, [], ['ab']],
  ['a?^b', ['b'], ['ab']],
  ['a\n^b', [], ['a\nb']],
  ['(a$|b)+', ['a', 'a\n', 'bc'], ['ab']],
  ['(?i)JPG|İ', ['jpg', 'i', 'ı'], ['png']],
  ['(?ai)[J-L]É', ['kÉ'], ['ké', '\u212aÉ']],
  ['(?i:A)B', ['aB'], ['ab']],
  ['(?x) a \\  b  # a comment', ['a b'], ['ab']],
  [String.raw`\w\d\s`, ['ñ٣\xa0', '_1\x1c', '²1\v'], ['-1 ', 'a² ', '\u03011 ', 'a1\ufeff']],
  [String.raw`\W\D\S`, ['-a.'], ['ña.', '-٣.', '-a\u3000']],
  [String.raw`(?a)\w\d`, ['a1'], ['ñ1', 'a٣']],
  [String.raw`[^\W\d_]`, ['a', 'ñ', '𐐀'], ['1', '_', '-', '😀']],
  [String.raw`[\D][\S]`, ['a😀'], ['1a', 'a ']],
  [String.raw`[^\s\S]`, [], ['', 'a']],
  ['[]a][[:alpha:]]', [']:]', 'ap]'], ['ab']],
  ['[a&&b-]', ['&', '-', 'b'], ['c']],
  ['a{,2}b{2}c{1,}?$', ['bbc', 'aabbcc'], ['aaabbc', 'bc']],
  [String.raw`.*\.(jpg|png)\b`, ['a.jpg', '.png?x'], ['a.jpgx', '.pngé', 'jpg']],
  ['(?:){2}é', ['é'], ['e']],
  ['a{x}{}', ['a{x}{}'], ['a']],
  [String.raw`\x41\101\u00e9\U0001F600\t\-\'`, ["AAé😀\t-'"], ['AAe']],
  ['[😀-😎]+$', ['😁😎'], ['😏']],
  ['(?P<name>ab)+(?#note)c', ['ababc'], ['abbc']],
  [String.raw`(?!.*\.pdf).*\.jpg$`, ['cover.jpg', '.jpg'], ['a.pdf.jpg', 'a.png', '']],
  [String.raw`.*(?<!\.pdf)\.(jpg|png)$`, ['cover.jpg', '.png', '😀pdf.jpg'], ['a.pdf.jpg', '.pdf.png', 'a.gif']],
  [String.raw`.*\.(?=j|c)(?!json)\w+$|x`, ['a.js', 'a.css', 'x'], ['a.json', 'a.pdf', '.']],
  ['((?!pdf).)*$', ['', 'paper.png'], ['paper.pdf', 'pdf']],
  ['a*(?!b)', ['', 'ab', 'aa'], ['b']],
  ['(?<=a)|.+$(?<=(?<!x)s)', ['js', 's'], ['xs', 'sa', '']],
];

export const assetPatternCases: AssetPatternCase[] = TABLE.flatMap(([pattern, matching, others]) => [
  ...matching.map((text) => ({ pattern, text, matches: true })),
  ...others.map((text) => ({ pattern, text, matches: false })),
]);
