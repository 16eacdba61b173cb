// What a page keeps in this browser. Where storage is forbidden or full, it lasts only as long as the page.

const VERSION = 1;

export function recall(name) {
  try {
    const stored = JSON.parse(localStorage.getItem(`othereyes-${name}`));
    return stored?.version === VERSION ? stored : {};
  } catch {
    return {};
  }
}

export function remember(name, values) {
  try {
    localStorage.setItem(`othereyes-${name}`, JSON.stringify({ version: VERSION, ...values }));
  } catch {
    // Nothing else depends on it.
  }
}
