// Requests to the server, which holds the plan and works out every score.

const GONE = "The editor has stopped, so that was not done. Earlier edits are kept: run rezone edit again.";

export async function ask(name, body) {
  const request = body && { method: "POST", body: JSON.stringify(body) };
  const response = await fetch(name, request).catch(() => undefined);
  if (!response || response.status === 403) throw { error: GONE };
  const answer = await response.json().catch(() => ({ error: "Something went wrong. The terminal says what." }));
  if (!response.ok) throw answer;
  return answer;
}
