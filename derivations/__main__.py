from derivations import PAGES

for path, script in PAGES.items():
    path.write_text(script.document(), encoding="ascii", newline="\n")
    print(path.name)
