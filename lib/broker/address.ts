// Turns what the user gave into the client's options. No message here repeats a URL or a file's content.
import { X509Certificate } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { isIP } from 'node:net';
import { createSecureContext } from 'node:tls';
import {
  credsAuthenticator,
  nkeyAuthenticator,
  type Authenticator,
  type NodeConnectionOptions,
} from '@nats-io/transport-node';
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

/** Holds the secrets. A key is the text of a `--creds` or `--nkey` file. */
export type Credentials = Pick<NodeConnectionOptions, 'user' | 'pass' | 'token'> & { creds?: string; nkey?: string };

/** Plain data, so that it can be handed to a thread. */
export interface Address {
  /** The URLs without their credentials, fit to be shown. */
  name: string;
  stream: string;
  /** The servers of one cluster. */
  servers: { host: string; tls?: NodeConnectionOptions['tls'] }[];
  credentials: Credentials;
}

export const DEFAULT_STREAM = 'fltv4';
const DEFAULT_PORT = 4222;
const MAX_SERVERS = 32;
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
    "The broker's URL cannot be read. Write nats://HOST:PORT or tls://HOST:PORT, with commas between several, and percent-encode any password in it.",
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

/** The client's options for some credentials. */
export function loginWith({ creds, nkey, ...plain }: Credentials): NodeConnectionOptions {
  if (creds !== undefined) return { authenticator: credsAuthenticator(Buffer.from(`${creds}\n`)) };
  return nkey === undefined ? plain : { authenticator: nkeyAuthenticator(Buffer.from(nkey)) };
}

function loadKey(kind: 'creds' | 'nkey', path: string): Credentials {
  const key = { [kind]: readOption(`--${kind}`, path).toString().trim() };
  try {
    if (key[kind] && (loginWith(key).authenticator as Authenticator)('nonce')) return key;
  } catch {
    // The client's error may hold the text.
  }
  throw new InputError(`The file of --${kind} holds no NATS key of that kind. Name the file that nsc or nk made.`);
}

function chooseCredentials(user: string, password: string, options: BrokerOptions): Credentials {
  if ([user || password, options.creds, options.nkey].filter(Boolean).length > 1) {
    throw new InputError('Credentials are given in two ways. Keep one of the URL, --creds and --nkey.');
  }
  if (options.creds !== undefined) return loadKey('creds', options.creds);
  if (options.nkey !== undefined) return loadKey('nkey', options.nkey);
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
  // A comma before an @ may be part of a password.
  const urls = text.split(/,\s*(?=\w+:\/\/|[^@]*$)/).map(parseUrl);
  if (urls.length > MAX_SERVERS) throw new InputError(`Name at most ${MAX_SERVERS} servers.`);
  const logins = urls.filter(({ user, password }) => user || password);
  const { user = '', password = '' } = logins[0] ?? {};
  if (logins.some((other) => other.user !== user || other.password !== password)) {
    throw new InputError("The servers' URLs hold different credentials. Give them once, for all.");
  }
  const { stream = DEFAULT_STREAM } = options;
  if (!/^[a-z\d][\w-]{0,31}$/i.test(stream)) {
    throw new InputError("A stream's name has up to 32 letters, digits, _ and -. Give --stream such a name.");
  }
  const hostOf = (url: URL): string => `${url.hostname}:${url.port || DEFAULT_PORT}`;
  // What is secret on the way to one server is so on the way to all.
  const secure =
    urls.some(({ url }) => url.protocol === 'tls:') ||
    (options.tlsCa ?? options.tlsCert ?? options.tlsKey) !== undefined;
  return {
    name: urls.map(({ url }) => `${url.protocol}//${hostOf(url)}`).join(),
    stream,
    servers: urls.map(({ url }) => ({
      host: hostOf(url),
      ...(secure && { tls: loadTls(url.hostname.replace(/^\[|\]$/g, ''), options) }),
    })),
    credentials: chooseCredentials(user, password, options),
  };
}
