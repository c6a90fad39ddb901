"""What the form of the data page changes in a visitor's inputs."""

from dataclasses import replace

from wardcast.app.inputs import Inputs, Look
from wardcast.questions.form import Question, Typed
from wardcast.tables.sources.files import File


def filled_in(question: Question, inputs: Inputs, look: Look, form: Typed) -> Inputs:
    # A bad file takes its grids off the page for a while, but not what was typed in them.
    given = {**inputs.typed, **form}
    typed = {k: v for k, v in given.items() if v and not k.startswith(("column:", "sheet:"))}
    for slot, seen in look.seen.items():
        file = inputs.files.get(slot)
        if file is None or file != look.inputs.files[slot]:
            continue
        sheet = form.get(f"sheet:{slot}", file.options.get("sheet", ""))
        if sheet != file.options.get("sheet", ""):
            chosen = File(file.path, {"sheet": sheet} if sheet else {})
            inputs = replace(inputs.with_file(slot, chosen), synthetic=inputs.synthetic)
        elif seen.preview:
            inputs = _with_columns(inputs, slot, seen.preview.guessed, form)
    return _with_main_pinned(question, replace(inputs, typed=typed), look)


def _with_columns(inputs: Inputs, slot: str, shown: Typed, form: Typed) -> Inputs:
    """Only the menus that were changed become choices, so the rest are still guessed."""
    prefix = f"column:{slot}:"
    menus = {name.removeprefix(prefix): h for name, h in form.items() if name.startswith(prefix)}
    earlier = inputs.columns.get(slot, {})
    chosen = {r: h for r, h in menus.items() if h != shown.get(r, "") or r in earlier}
    return replace(inputs, columns={**inputs.columns, slot: chosen}) if chosen else inputs


def _with_main_pinned(question: Question, inputs: Inputs, look: Look) -> Inputs:
    """A menu that was left as shown overrules the site, and confirms a guess that was in doubt."""
    main = question.main
    if not main or main.name not in look.seen or not (preview := look.seen[main.name].preview):
        return inputs
    if inputs.files.get(main.name) != look.inputs.files[main.name]:
        return inputs
    named = inputs.site_columns(question, {})
    shown = {
        r.name: preview.guessed.get(r.name, "")
        for r in look.seen[main.name].roles
        if r.name not in preview.missing
    }
    pinned = {
        role: header for role, header in shown.items() if header not in named.get(role, [header])
    }
    doubts = " ".join(str(n) for n in look.seen[main.name].contents.notices if n.warning)
    pinned |= {role: header for role, header in shown.items() if f'"{role}={header}"' in doubts}
    chosen = pinned | dict(inputs.columns.get(main.name, {}))
    return replace(inputs, columns={**inputs.columns, main.name: chosen}) if pinned else inputs
