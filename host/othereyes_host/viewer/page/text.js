// Words and numbers on the page. Everything goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

/** Only when it differs, so that screen readers do not repeat it and a selection survives. */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

const TWO_FIGURES = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 2 });

export const rounded = (value) => TWO_FIGURES.format(value);
export const luminance = (cdM2) => `${rounded(cdM2)}\u00a0cd/m²`;
export const percent = (fraction) => `${rounded(100 * fraction)}\u00a0%`;
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
