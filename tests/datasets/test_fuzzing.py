"""Any way of saving a table gives that table, and any damage a table or one clear refusal."""

import csv
import io
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.datasets.layout import Layout
from forewarn.datasets.reading import read_plant
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.streaming import stream_file
from forewarn.datasets.summary import inspect_plant
from forewarn.datasets.tables import pieces
from forewarn.errors import InputError
from tests.datasets.exports import NAN, assert_table, saved, times
from tests.datasets.test_historians import EXPORTS
from tests.datasets.test_text import SPELLINGS
from tests.paths import INPUTS

TAGS = ["TI-101 Température", "Flow, total", "压力", 'Line 6"', "101-PT", "a;b"]
CELLS = st.one_of(st.integers(-999_000, 9_999_999).map(lambda n: n / 100), st.just("Bad"))
SEEDS = [path.read_bytes() for path in sorted(INPUTS.iterdir())]
SEEDS += [text.encode() for text in (*EXPORTS.values(), *SPELLINGS.values())]
SPLINTERS = [
    *(bytes([byte]) for byte in b'\n\r,;"\t .:-/#09e\0\xff'),
    b"time",
    b"9" * 25,
    "²".encode(),
]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    rows=st.lists(st.lists(CELLS, min_size=3, max_size=3), min_size=2, max_size=12),
    tags=st.permutations(TAGS),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([".,", ",.", ", ", ".'", ".", ","]),
    stamp=st.sampled_from(
        ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d %b %Y, %H:%M"]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    choices=st.sets(st.sampled_from(["title", "units", "reversed", "quoted", "long", "total"])),
    block=st.sampled_from([64, 2**21]),
)
def test_any_way_of_saving(
    tmp_path_factory, rows, tags, separator, marks, stamp, encoding, ending, choices, block
):
    time, tags = times("2024-03-13T23:50", len(rows)), tags[:3]
    spelling = str.maketrans({".": marks[0], ",": marks[1:]})
    header, body = [["Time", *tags]], []
    for moment, row in zip(time.tolist(), rows, strict=True):
        cells = [cell if cell == "Bad" else f"{cell:,.2f}".translate(spelling) for cell in row]
        body.append([moment.strftime(stamp), *cells])
    body = body[::-1] if "reversed" in choices else body
    if "long" in choices:
        header = [["Time", "Tag", "Value"]]
        body = [
            [row[0], tag, cell] for row in body for tag, cell in zip(tags, row[1:], strict=True)
        ]
    elif "units" in choices:
        header.append(["", "°C", "m3/h", "bar"])
    title = [["Daily report 2024"], ["Site", "North"], []] * ("title" in choices)
    total = [["Total", *body[0][1:]]] * ("total" in choices)
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if "quoted" in choices else csv.QUOTE_MINIMAL
    writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows(title + header + body + total)
    path = saved(tmp_path_factory.mktemp("saved"), text.getvalue(), encoding=encoding)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pieces, "BLOCK_BYTES", block)
        plant = read_plant(path)
    assert_table(
        plant, tags, time, [[NAN if cell == "Bad" else cell for cell in row] for row in rows]
    )


def damaged(seed):
    dice = random.Random(seed)
    content = dice.choice(SEEDS)
    for _ in range(dice.randint(1, 6)):
        start = dice.randint(0, len(content))
        source = dice.choice([content, dice.choice(SEEDS)])
        copied = source[(at := dice.randint(0, len(source))) : at + dice.randint(1, 80)]
        inserted = dice.choice([b"", copied, dice.choice(SPLINTERS), dice.choice(SPLINTERS)])
        content = content[:start] + inserted + content[start + dice.choice([0, 0, 1, 1, 30, 999]) :]
    return content


def check_damage(folder, seed):
    path = saved(folder, damaged(seed))
    try:
        plant = inspect_plant(read_plant(path)).plant
        streamed = list(stream_file(path, ReadingRules(), Layout.learn(plant), rows=4))
    except InputError as error:
        assert str(error).startswith(str(path))  # noqa: PT017
        assert "\n" not in str(error)  # noqa: PT017
        return
    (run,) = plant.runs
    assert not np.isinf(run.values).any()
    assert sum(map(len, streamed)) == len(run) > 0


@pytest.mark.filterwarnings("error")
def test_any_damage(tmp_path):
    for seed in range(400):
        check_damage(tmp_path, seed)
