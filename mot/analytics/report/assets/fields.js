// The editor's fields. Each changes one key of its owner, and says what is wrong with what was typed.

const MAX_NAME_LENGTH = 200;
const plainName = (name) => name.toLowerCase().replaceAll("_", " ");
const CLASS_NAMES = new Set([...data.classNames, "vehicle", "people", "pedestrian"].map(plainName));
const cleaned = (text) => text.replace(/[\p{Cc}\p{Cs}\s]+/gu, " ").trim().normalize();

/** `read` takes the text, and returns the value and a problem, if there is one. */
function field(owner, key, label, className, text, read, after = () => {}) {
  const input = element("input", { type: "text", className, ariaLabel: label, title: label, value: text, maxLength: MAX_NAME_LENGTH });
  const update = () => {
    const [value, problem = ""] = read(input.value);
    input.setCustomValidity(problem && `${label}: ${problem}`);
    owner[key] = value;
  };
  input.oninput = () => {
    update();
    after();
    hint(input.validationMessage, true);
    noteChange();
  };
  return input;
}

const textField = (owner, key, label, className, after) => field(owner, key, label, className, owner[key], (text) => [cleaned(text)], after);

/** A decimal comma is as good as a point, except in "1,300", which could be either. An empty field is NaN. */
function numberField(owner, key, label, className, [least, most], after) {
  const read = (typed) => {
    const text = typed.trim().replace("\u2212", "-");
    if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(text)) return [NaN, `write ${text.replace(",", "")} or ${text.replace(",", ".")}`];
    if (!/^[-+]?(\d+[.,]?\d*|[.,]\d+)$/.test(text)) return [NaN, text && "write a number, such as 12.5"];
    const value = Number(text.replace(",", "."));
    return least <= value && value <= most ? [value] : [NaN, `give ${least} to ${most}`];
  };
  const input = field(owner, key, label, className, Number.isFinite(owner[key]) ? owner[key] : "", read, after);
  return Object.assign(input, { placeholder: label, inputMode: least < 0 ? "text" : "decimal" });
}

function classesField(owner) {
  const read = (text) => {
    const classes = text.split(",").map(cleaned).filter(Boolean).map((word) => (/^\d{1,7}$/.test(word) ? Number(word) : word));
    const unknown = classes.find((word) => typeof word === "string" && !CLASS_NAMES.has(plainName(word)));
    return [classes, unknown && `there is no class "${unknown}"`];
  };
  return Object.assign(field(owner, "classes", "Classes", "classes", (owner.classes ?? []).join(", "), read), { placeholder: "all classes" });
}

const labelled = (text, control) => element("label", {}, element("small", {}, text), control);
