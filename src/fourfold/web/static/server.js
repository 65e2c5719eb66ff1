// Talking to the server.

const GONE = "fourfold is no longer running. Start it again with: fourfold serve";

async function post(path, body, signal) {
  let response;
  try {
    response = await fetch(path, { method: "POST", body, signal });
  } catch (error) {
    throw signal.aborted ? error : new Error(GONE);
  }
  if (!response.ok) throw new Error(await response.text());
  return response;
}

// Returns the token by which the server knows the file.
export async function upload(file, signal) {
  const most = Number(document.body.dataset.maxBytes);
  if (file.size > most) {
    throw new Error(`The page takes files of up to ${most / 1e6} MB. Compress it with gzip, or use the command.`);
  }
  return (await (await post("/upload", file, signal)).json()).upload;
}

// Yields each message of the answer. Aborting the signal cancels the work.
export async function* messages(request, signal) {
  const response = await post("/answer", JSON.stringify(request), signal);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  let isWhole = false;
  for (;;) {
    const { value, done } = await reader.read().catch(() => ({ done: true }));
    signal.throwIfAborted();
    if (done) break;
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const line of lines.filter(Boolean)) {
      isWhole = line === "{}";
      if (!isWhole) yield JSON.parse(line);
    }
  }
  if (!isWhole) throw new Error(GONE);
}
