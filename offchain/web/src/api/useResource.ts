import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf, pause, request } from "./request";

const RETRY_MS = 2000;

export interface Resource<T> {
  /** The last good answer to this question, which may be older than `error`. */
  data?: T;
  error?: string;
}

interface Options {
  body?: object;
  /** Before the first request, so that a question which is still being typed is not asked. */
  delayMs?: number;
  /** The least time between requests. */
  gapMs?: number;
}

/** Asks again whenever `version` changes, with one request in flight at most. A null path asks nothing. */
export function useResource<T>(path: string | null, version: unknown, options: Options = {}): Resource<T> {
  const { delayMs = 0, gapMs = 0 } = options;
  const body = options.body && JSON.stringify(options.body);
  const question = `${path} ${body}`;
  const [answer, setAnswer] = useState<Resource<T> & { question?: string }>({});
  const wake = useRef(() => {});

  useEffect(() => {
    if (path === null) return undefined;
    let isWanted = true;
    const follow = async () => {
      if (delayMs) await pause(delayMs);
      let data: T | undefined;
      while (isWanted) {
        let next = new Promise<unknown>((resolve) => {
          wake.current = () => resolve(null);
        });
        let error: string | undefined;
        try {
          data = await request<T>(path, body === undefined ? undefined : JSON.parse(body));
        } catch (caught) {
          error = messageOf(caught);
          next = Promise.race([next, pause(RETRY_MS)]);
        }
        if (isWanted) setAnswer({ question, data, error });
        await Promise.all([next, gapMs && pause(gapMs)]);
      }
    };
    void follow();
    return () => {
      isWanted = false;
      setAnswer({}); // It would be old if the same question came again.
      wake.current();
    };
  }, [path, body, question, delayMs, gapMs]);

  const seen = useRef(version);
  useEffect(() => {
    if (seen.current !== version) wake.current();
    seen.current = version;
  }, [version]);

  return answer.question === question ? answer : {};
}
