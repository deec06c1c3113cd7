from pathlib import Path

from derivations import corrections, extensions, paper_model, special_cases

for script in (paper_model, special_cases, extensions, corrections):
    path = Path(script.__file__).with_suffix(".tex")
    path.write_text(script.document(), encoding="ascii", newline="\n")
    print(path.name)
