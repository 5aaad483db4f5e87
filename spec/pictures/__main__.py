from pathlib import Path

from . import PICTURES

for page, draw in PICTURES.items():
    picture = draw()
    picture.save(Path(__file__).with_name(f"{page}.png"))
    print(f"{page}.png: {picture.caption}")
