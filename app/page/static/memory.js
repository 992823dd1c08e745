// Keeps the form's files through a reload. They are too large for sessionStorage, so they lie in IndexedDB,
// and the tab holds the key to them. A browser that forbids storage only loses them.

const KEEP_MILLISECONDS = 24 * 3600 * 1000;

const settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

let database;

async function store() {
  if (!database) {
    const opening = indexedDB.open("peakless");
    opening.onupgradeneeded = () => opening.result.createObjectStore("files");
    database = settled(opening);
  }
  return (await database).transaction("files", "readwrite").objectStore("files");
}

/** A key is the time of saving, so that what closed tabs have left can be told by its age. */
export async function rememberFiles(state) {
  const [earlier, key] = [Number(sessionStorage.getItem("files")), Date.now()];
  sessionStorage.setItem("files", key);
  try {
    const files = await store();
    files.delete(earlier);
    files.put(state, key);
    files.transaction.commit(); // or a reload in the next moment would undo it
  } catch (error) {
    console.warn("The files will not outlast a reload.", error);
  }
}

export async function recallFiles() {
  try {
    const files = await store();
    files.delete(IDBKeyRange.upperBound(Date.now() - KEEP_MILLISECONDS));
    return await settled(files.get(Number(sessionStorage.getItem("files"))));
  } catch {
    return undefined;
  }
}
