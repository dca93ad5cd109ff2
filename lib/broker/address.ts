// Turns what the user gave into the client's options. No message here repeats a URL or a file's content.
import { X509Certificate } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { isIP } from 'node:net';
import { createSecureContext } from 'node:tls';
import { credsAuthenticator, nkeyAuthenticator, type NodeConnectionOptions } from '@nats-io/transport-node';
import { InputError } from '../common/errors.js';
import { causeOf } from '../common/output-path.js';

/** How to reach a broker, besides its URL. All but the stream and the secrets are paths. */
export interface BrokerOptions {
  stream?: string;
  user?: string;
  password?: string;
  token?: string;
  creds?: string;
  nkey?: string;
  tlsCa?: string;
  tlsCert?: string;
  tlsKey?: string;
}

export interface Address {
  /** The URL without its credentials, fit to be shown. */
  name: string;
  stream: string;
  /** Holds the secrets. */
  client: NodeConnectionOptions;
}

export const DEFAULT_STREAM = 'fltv4';
const DEFAULT_PORT = 4222;
const MAX_FILE_BYTES = 4 << 20;

function parseUrl(text: string): { url: URL; user: string; password: string } {
  try {
    const url = new URL(text.includes('://') ? text : `nats://${text}`);
    const bare = ['', '/'].includes(url.pathname + url.search + url.hash);
    if (['nats:', 'tls:'].includes(url.protocol) && /^([\w.-]+|\[.*\])$/.test(url.hostname) && bare) {
      return { url, user: decodeURIComponent(url.username), password: decodeURIComponent(url.password) };
    }
  } catch {
    // The parser's error holds the text, and so perhaps a password.
  }
  throw new InputError(
    "The broker's URL cannot be read. Write nats://HOST:PORT or tls://HOST:PORT, and percent-encode any password in it.",
  );
}

/** `secret` options are not echoed, as people give the key itself in place of its path. */
function readOption(option: string, path: string, secret = true): Buffer {
  try {
    const stats = statSync(path);
    if (!stats.isFile() || stats.size > MAX_FILE_BYTES) throw new Error('it is not a plain file of at most 4 MiB');
    return readFileSync(path);
  } catch (error) {
    const file = secret ? `the file of ${option}` : path;
    throw new InputError(`Cannot read ${file}: ${causeOf(error)}. Give ${option} the path of a file you may read.`);
  }
}

function loadKey(option: string, path: string, make: typeof credsAuthenticator): NodeConnectionOptions {
  const text = readOption(option, path).toString().trim();
  try {
    const authenticator = make(Buffer.from(option === '--creds' ? `${text}\n` : text));
    if (!authenticator('nonce') || text === '') throw new Error('empty');
    return { authenticator };
  } catch {
    throw new InputError(`The file of ${option} holds no NATS key of that kind. Name the file that nsc or nk made.`);
  }
}

function chooseCredentials(user: string, password: string, options: BrokerOptions): NodeConnectionOptions {
  if ([user || password, options.creds, options.nkey].filter(Boolean).length > 1) {
    throw new InputError('Credentials are given in two ways. Keep one of the URL, --creds and --nkey.');
  }
  if (options.creds !== undefined) return loadKey('--creds', options.creds, credsAuthenticator);
  if (options.nkey !== undefined) return loadKey('--nkey', options.nkey, nkeyAuthenticator);
  const pass = password || options.password;
  if (user) return pass ? { user, pass } : { token: user };
  if (options.user) return { user: options.user, pass };
  return options.token ? { token: options.token } : {};
}

function loadTls(host: string, { tlsCa, tlsCert, tlsKey }: BrokerOptions): NodeConnectionOptions['tls'] {
  if ((tlsCert === undefined) !== (tlsKey === undefined)) {
    throw new InputError('A client certificate needs its key. Give both --tls-cert and --tls-key.');
  }
  const ca = tlsCa === undefined ? undefined : readOption('--tls-ca', tlsCa, false).toString();
  const cert = tlsCert === undefined ? undefined : readOption('--tls-cert', tlsCert, false).toString();
  const key = tlsKey === undefined ? undefined : readOption('--tls-key', tlsKey).toString();
  try {
    for (const pem of [ca, cert]) if (pem !== undefined) new X509Certificate(pem);
    createSecureContext({ ca, cert, key });
  } catch {
    throw new InputError(
      'The TLS files cannot be used. Give certificates in PEM form, and the key that belongs to --tls-cert, unencrypted.',
    );
  }
  // Left alone, the client checks the certificate of an IP address against "localhost".
  return { ca, cert, key, ...(isIP(host) ? { host } : { servername: host }) };
}

export function resolveAddress(text: string, options: BrokerOptions = {}): Address {
  const { url, user, password } = parseUrl(text);
  const { stream = DEFAULT_STREAM } = options;
  if (!/^[a-z\d][\w-]{0,31}$/i.test(stream)) {
    throw new InputError("A stream's name has up to 32 letters, digits, _ and -. Give --stream such a name.");
  }
  const server = `${url.hostname}:${url.port || DEFAULT_PORT}`;
  const secure = url.protocol === 'tls:' || (options.tlsCa ?? options.tlsCert ?? options.tlsKey) !== undefined;
  const tls = secure ? loadTls(url.hostname.replace(/^\[|\]$/g, ''), options) : undefined;
  return {
    name: `${url.protocol}//${server}`,
    stream,
    client: { servers: server, ...(tls && { tls }), ...chooseCredentials(user, password, options) },
  };
}
