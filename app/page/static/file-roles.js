// What a file can be for. The service proposes each file's role, and the list of files lets it be changed.

export const ROLES = {
  jobs: "Jobs",
  base_load: "Base load",
  prices: "Prices",
  solar: "Solar",
  past_jobs: "Past jobs",
};
/** The role of a file that holds the layouts of the others, as the page or `--save-layout` wrote it. */
export const SAVED = "saved";

const LARGEST_SAVED = 1e6;

export const isJson = (file) => file.name.toLowerCase().endsWith(".json");

/** The layouts in the file by their role, or null if it is any other file. */
export async function layoutsIn(file) {
  if (!isJson(file) || file.size > LARGEST_SAVED) return null;
  try {
    const layouts = JSON.parse(await file.text());
    const entries = Object.entries(layouts);
    return entries.length && entries.every(([role, layout]) => role in ROLES && layout.columns)
      ? layouts
      : null;
  } catch {
    return null;
  }
}
