import type { Spelling } from '../../../api/files.js';
import { ValueError } from '../../values/index.js';

function isHex(text: string): boolean {
  return text.length % 2 === 0 && /^(?:0x|\\x)?[0-9a-f]*$/i.test(text);
}

function isBase64(text: string): boolean {
  return /^[\w+/-]*={0,2}$/.test(text) && (text.endsWith('=') ? text.length % 4 === 0 : text.length % 4 !== 1);
}

/** What a blob shows of how its column is written. `0x` is taken as hex unless other rows show base64. */
export function binaryShownBy(text: string): Spelling['binary'] | 'ambiguous' {
  if (!isHex(text)) {
    return isBase64(text) && text.length % 4 === 0 ? 'base64' : undefined;
  }
  if (/^(?:0x|\\x|$)/i.test(text)) {
    return undefined;
  }
  return text.length % 4 === 0 ? 'ambiguous' : 'hex';
}

export function parseBlob(text: string, { binary }: Spelling): Buffer {
  const form = binary ?? binaryShownBy(text) ?? 'hex';
  if (form === 'ambiguous') {
    throw new ValueError('the blob could be hex or base64; set source.files.csv.binary');
  }
  if (!(form === 'hex' ? isHex(text) : isBase64(text))) {
    throw new ValueError(
      `the text is not a blob in ${binary ?? 'hex or base64'}; mend it, or set source.files.csv.binary`,
    );
  }
  return form === 'hex' ? Buffer.from(text.replace(/^.x/i, ''), 'hex') : Buffer.from(text, 'base64');
}
