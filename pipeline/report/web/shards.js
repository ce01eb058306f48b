// Load an item's contents on demand. shards.py describes the format.

const shards = new Map();
const received = new Map();

function receiveShard(shard, packed) {
  received.set(shard.first, { shard, packed });
}

function runScript(source) {
  return new Promise((resolve, reject) => {
    const missing = `${source} could not be loaded. Reload the page. If the report was copied, copy
      its whole folder; or rebuild it with twinstock report.`;
    const script = el("script", { src: source, onload: resolve, onerror: () => reject(Error(missing)) });
    document.head.append(script);
  });
}

async function unpack(first) {
  await runScript(`items/${first}.js`);
  const { shard, packed } = received.get(first) ?? {};
  received.delete(first);
  if (shard?.stamp !== DATA.stamp) throw Error("A newer run has replaced this report. Reload the page.");
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const inflated = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(inflated).arrayBuffer();
  let used = 0;
  const next = (Kind, length) => {
    const values = new Kind(buffer, used, length);
    used += values.byteLength;
    return values;
  };
  const values = next(Float64Array, shard.count * shard.numbers.length);
  const series = Object.entries(shard.series).map(([name, fields]) => {
    const offsets = next(Int32Array, shard.count + 1);
    const columns = Array.from({ length: fields }, () => next(Float32Array, offsets.at(-1)));
    return { name, offsets, columns };
  });
  return { ...shard, values, series };
}

async function loadItem(item) {
  const first = DATA.shards.findLast((start) => start <= item);
  if (!shards.has(first)) shards.set(first, unpack(first));
  const shard = await shards.get(first);
  const place = item - first;
  const facts = { flag_list: flagsOf(item).map((name) => DATA.flags[name]) };
  shard.numbers.forEach((name, column) => {
    facts[name] = shard.values[place * shard.numbers.length + column];
  });
  for (const [name, column] of Object.entries(shard.texts)) facts[name] = column[place];
  for (const [name, { offsets, columns }] of Object.entries(shard.lists)) {
    facts[name] = d3
      .range(offsets[place], offsets[place + 1])
      .map((row) => Object.fromEntries(Object.keys(columns).map((key) => [key, columns[key][row]])));
  }
  const series = shard.series.map(({ name, offsets, columns }) => [
    name,
    columns.map((column) => column.subarray(offsets[place], offsets[place + 1])),
  ]);
  return { facts, series: Object.fromEntries(series) };
}
