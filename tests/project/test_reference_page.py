import inspect
import re
import runpy

from helpers import ROOT

import waveint

PAGE = (ROOT / "docs" / "reference.md").read_text("utf-8")


def test_the_page_is_current():
    is_current = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["page"]() == PAGE
    assert is_current, "run python docs/make_reference.py"


def test_it_has_every_name_parameter_and_method_that_python_sees():
    entries = dict(re.findall(r"^### `(.+?)`$(.*?)(?=^##|\Z)", PAGE, re.MULTILINE | re.DOTALL))
    public = {name: getattr(waveint, name) for name in waveint.__all__}
    for kit in ("studykit", "commandkit"):
        module = public.pop(kit)
        public |= {f"{kit}.{name}": getattr(module, name) for name in module.__all__}
    assert public.keys() - entries.keys() == set()
    for name, thing in public.items():
        wanted = []
        if inspect.isfunction(thing):
            wanted = list(inspect.signature(thing).parameters)
        elif inspect.isclass(thing) and thing.__module__.startswith("waveint"):
            kinds = (property, classmethod, staticmethod, type(lambda: None))
            own = [key for key, member in vars(thing).items() if isinstance(member, kinds)]
            wanted = [key for key in own if not key.startswith(("_", "model_"))]
        assert [word for word in wanted if not re.search(rf"\b{word}[:(]", entries[name])] == []
