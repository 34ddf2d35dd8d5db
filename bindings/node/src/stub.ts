import { request } from "./bridge.js";
import { CmdshimError } from "./errors.js";
import type { Functions } from "./functions/index.js";
import type { Answer, AnswerFunction, Rule } from "./types.js";
import { toResponse } from "./values.js";

/** One rule of a command. Until `returns` gives it a response, it succeeds silently. */
export class Stub {
  readonly #conditions: Rule;
  readonly #functions: () => Functions;
  readonly #place: object;
  #responses: object[] = [];
  #rule: unknown;

  /** @internal */
  constructor(conditions: Rule, place: object, functions: () => Functions) {
    this.#conditions = conditions;
    this.#place = place;
    this.#functions = functions;
    this.#save([]);
  }

  /**
   * Gives the rule its response. One response answers every call. Several, in one `returns` or in a
   * chain, answer one call each.
   *
   * ```js
   * shims.stub("gh", "pr list ...").returns({ json: [{ number: 7 }] });
   * shims.stub("docker", "push *").returns({ exit: 1 }, "pushed\n");
   * shims.stub("git", "show <ref>").returns((call, { ref }) => commits[ref]);
   * ```
   */
  returns(...answers: [Answer | AnswerFunction, ...(Answer | AnswerFunction)[]]): this {
    if ((answers as unknown[]).length === 0) throw new CmdshimError("returns needs an answer");
    const added = answers.map((answer) =>
      typeof answer === "function"
        ? { callback: this.#functions().add(answer) }
        : toResponse(answer),
    );
    this.#save([...this.#responses, ...added]);
    return this;
  }

  #save(responses: object[]): void {
    const isSequence = responses.length > 1 || this.#conditions.then !== undefined;
    const answer = isSequence
      ? { sequence: responses.length > 0 ? responses : [{}] }
      : responses[0];
    const rule = { ...this.#conditions, ...answer };
    this.#rule = request("add_rule", { ...this.#place, rule, replace: this.#rule });
    this.#responses = responses;
  }
}
