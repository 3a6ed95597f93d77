// As examples/c/route.c with places on standard input, after the SDK's folder. With "tour", it
// tries the rest of the module.
import { readFileSync, readdirSync } from "node:fs";
import { pathToFileURL } from "node:url";

const [sdk, folder, metric] = process.argv.slice(2);
const { open, inMemory } = await import(pathToFileURL(`${sdk}/lib/pocketroute.js`));
const { inFolder } = await import(pathToFileURL(`${sdk}/lib/folder.js`));
const wasm = readFileSync(`${sdk}/lib/pocketroute.wasm`);

function print(request) {
  try {
    console.log(JSON.stringify(request()));
  } catch (error) {
    console.log(metric === "tour" ? JSON.stringify([error.status, Boolean(error.cause)]) : "");
  }
}

if (metric === "tour") {
  const files = inMemory(
    Object.fromEntries(
      readdirSync(folder).map((name) => [name, readFileSync(`${folder}/${name}`)]),
    ),
  );
  const breaking = (name) =>
    name.startsWith("boat") ? readFileSync(`${folder}/${name}`) : files.open(name);
  const map = await open(new Response(wasm), { open: breaking }, { memory: 8 << 20 });
  const ends = [
    { lat: 0.0008, lon: 0.0001 },
    { lat: 0.0127, lon: 0.0138 },
  ];
  const options = {
    ...{
      language: "de",
      alternatives: 2,
      imperial: true,
      geometry: "geojson",
      overview: "simplified",
    },
    ...{ annotations: ["maxspeed"], omit: ["banners"], isCancelled: () => false },
  };
  print(() => map.route("car", ends, options));
  print(() => map.nearest("car", ends[0], 3));
  print(() => map.table("car", ends));
  print(() => map.route("boat", ends));
  print(() => map.route(null, ends));
  print(() => map.route("car", ends, { isCancelled: () => true }));
  map.close();
  map.close();
  print(() => map.route("car", ends));
} else {
  const map = await open(wasm, inFolder(folder));
  for (const line of readFileSync(0, "utf8").trim().split("\n")) {
    const places = line.split(" ").map((place) => place.split(",").map(Number));
    print(() =>
      map.route(
        metric,
        places.map(([lat, lon]) => ({ lat, lon })),
      ),
    );
  }
  map.close();
}
