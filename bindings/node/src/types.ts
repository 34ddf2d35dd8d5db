/** What fixtures and the log hold. The keys are theirs; docs/fixtures.md and docs/log.md explain each. */

/** Text, or bytes that are not UTF-8. */
export type Text = string | { base64: string };

/** A literal, or a test of a value. */
export type Matcher =
  | Text
  | { glob: string }
  | { regex: string }
  | { contains: string }
  | { json: unknown }
  | { has: unknown }
  | { any: true };

/** A pattern such as `"get pods -n <ns> ..."`, or one literal or matcher for each argument. */
export type Args = string | readonly (Matcher | { rest: true | string })[];

/** What a call must have besides its arguments. `null` means unset. */
export interface Conditions {
  cwd?: Matcher;
  stdin?: Matcher;
  env?: Record<string, Matcher | null>;
  inputs?: Record<string, Matcher>;
}

export type State = Record<string, string | number | boolean | null>;

/** The keys of a rule that are neither its `args` nor its response. */
export interface RuleOptions extends Conditions {
  state?: Record<string, Matcher | number | boolean | null>;
  nth?: number;
  /** How many calls verification expects. */
  times?: number | { min?: number; max?: number };
  /** What follows the last of several responses. By default, a call fails. */
  then?: "fail" | "repeat" | "cycle" | "next";
  read_stdin?: boolean;
  may_fail?: boolean;
  name?: string;
}

export interface Output {
  stdout?: string;
  stdout_file?: string;
  stdout_base64?: string;
  stderr?: string;
  stderr_file?: string;
  stderr_base64?: string;
  json?: unknown;
  /** Such as `"250ms"`. */
  delay?: string;
}

export type FileContents =
  | string
  | { text: string; mode?: string }
  | { file: string; mode?: string }
  | { base64: string; mode?: string }
  | { tree: string }
  | { link: string }
  | Record<string, never>;

export interface Response extends Output {
  stream?: readonly Output[];
  exit?: number;
  signal?: string;
  hang?: boolean;
  files?: Record<string, FileContents>;
  set?: State;
  template?: boolean;
  placeholders?: boolean;
  run?: string;
  filter?: string;
  forward?: string;
  passthrough?: boolean;
}

export interface Rule extends RuleOptions, Response {
  args?: Args;
  sequence?: readonly (string | Response)[];
}

export interface Fixture {
  version?: 1;
  $schema?: string;
  commands?: Record<
    string,
    readonly Rule[] | Record<string, string | Rule | readonly (string | Response)[]>
  >;
  /** The commands whose rules also answer the Bash function or builtin of that name. */
  functions?: readonly string[];
  include?: readonly string[];
  profiles?: Record<string, string | { use: string; spec?: boolean }>;
  state?: State;
  log_env?: readonly string[];
  redactions?: readonly string[];
  volatile?: readonly string[];
}

/** A line that was running when a call was made. */
export interface Frame {
  /** Relative to the working folder at the sandbox's start, if it lies below that. */
  file: string;
  line: number;
  function: string | null;
}

/** One record of the log. */
export interface Call {
  v: 1;
  seq: number;
  time: string;
  command: string;
  args: Text[];
  /** It is null if the folder had been removed. */
  cwd: Text | null;
  pid: number;
  ppid: number;
  rule: string | null;
  exit: number | null;
  signal?: string;
  /** It is absent unless the rule read it, as with `read_stdin`. */
  stdin?: Text;
  env?: Record<string, Text | null>;
  inputs?: Record<string, Text>;
  path?: Text;
  error?: string;
  /** Where it was made, the innermost first, if that is known. */
  at?: Frame[];
  /** The text of the first of those lines. */
  source?: string;
  /** That line only started the program that made the call. */
  under?: true;
}

/** A call as nearly every test has it. Assign it to a `Call` if its values may be absent, or not UTF-8. */
export interface TextCall extends Call {
  args: string[];
  cwd: string;
  stdin: string;
  env?: Record<string, string | null>;
  inputs?: Record<string, string>;
  path?: string;
}

/** What each `<name>` of a pattern matched. A `<name...>` gives a list. */
export type Captures = Record<string, Text | Text[]>;

/** The same, typed so that a value can be used as a string or as a list. */
export type TextCaptures = Record<string, string & string[]>;

/** Text or bytes for stdout, or a whole response. */
export type Answer = string | Uint8Array | Response;

/** Answers a call in the test's process. Returning nothing is a silent success. */
export type AnswerFunction = (
  call: TextCall,
  captures: TextCaptures,
  // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- a function may only take notes
) => Answer | void | Promise<Answer | void>;
