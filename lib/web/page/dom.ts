// Text only ever enters the page as text nodes, so nothing from a run file can become markup.

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = '',
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

export function makeSvg(
  tag: string,
  attributes: Record<string, string> = {},
  ...children: (Node | string)[]
): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) if (value) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function themeColour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/** Offers a choice, if there is one. The element is left alone while the choices stay, as it may be open. */
export function offer(select: HTMLSelectElement, choices: [value: string, text: string][], chosen: string): void {
  if ([...select.options].map((option) => option.value).join() !== choices.map(([value]) => value).join()) {
    select.replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
  }
  select.value = chosen;
  select.hidden = choices.length < 2;
}
