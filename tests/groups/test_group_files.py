import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from crawler import Node, UsageError
from crawler.groups.group import as_group

ANN, BOB = "ann.bsky.social", "bob.example.org"


def read(tmp_path, content, setting=""):
    path = tmp_path / "people.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return as_group(f"file:{path}{setting}").names


@pytest.mark.parametrize(
    "content",
    [
        f"{ANN}\n{BOB}",
        f"\ufeff# my list\r\n\r\n  {ANN}  \r\n\u202a{BOB}\u202c\r\n",
        f"{ANN}\r{BOB}\r",
        f"{ANN}\n{BOB}\n".encode("utf-16"),
        f"{ANN}\n{BOB}\n".encode("utf-16-le"),
        f"Epidemiologists\n{ANN}\n{BOB}\n",
        f"- {ANN}  # met in Oslo\n- Bob Lee ({BOB})\n",
        f"{ANN}, {BOB}\n",
        f'"{ANN}",\n"{BOB}",\n',
        f'Name,Bluesky handle,Bio\nAnn,{ANN},"two\nlines"\n"Lee, Bob",{BOB},\n',
        f"sep=;\nid;handle\n1;{ANN}\n;\n2;{BOB}\n",
        f"Our panel;;\n;;\nWho;Where;Field\nAnn Müller;{ANN};epi\nBob;{BOB};stats\n".encode("cp1252"),
        f"Ann\t{ANN}\t12\nBob\t{BOB}\t7\n",
        f'"","user.name"\n"1","{ANN}"\n"2","{BOB}"\n',
        f"name,email,handle\nAnn,ann@uni.example,{ANN}\nCy,cy@uni.example,NA\nBob,bob@uni.example,{BOB}\n",
        f"| name | handle |\n|---|---|\n| Ann | {ANN} |\n| Bob | {BOB} |\n",
        f"handle,n\n{ANN},1\nhandle,n\n{BOB},2\n",
        f"{ANN} {BOB}\n",
        f"id,degree,handle\n1,PhD,{ANN}\n2,MSc,{BOB}\n",
        json.dumps([ANN, BOB]),
        json.dumps({"members": [{"handle": ANN, "age": 3}, {"handle": BOB}]}, indent=1),
    ],
)
def test_files_are_read_as_people_save_them(tmp_path, content):
    assert list(read(tmp_path, content)) == [ANN, BOB]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("octocat\ntorvalds\n", ["octocat", "torvalds"]),
        (
            "Jean Valjean\nMme. Thenardier\nSt.Louis Cardinals\n",
            ["Jean Valjean", "Mme. Thenardier", "St.Louis Cardinals"],
        ),
        ("ann,bob,cy", ["ann", "bob", "cy"]),
        ("user,email\nann,a@uni.example\nbob,b@uni.example\n", ["ann", "bob"]),
        ("did:plc:a,ann.example,Ann\ndid:plc:b,bob.example,Bob\n", ["did:plc:a", "did:plc:b"]),
        ("W1\nhttps://openalex.org/W2\nhttps://openalex.org/W3\n", None),
        ("0\n1\n007\n", ["0", "1", "007"]),
        (',id\n0,12.0\n1,="34"\n', ["12", "34"]),
        (
            "Account address,Show boosts\nann@x.example,true\n'@bob@y.example,false\n",
            ["ann@x.example", "@bob@y.example"],
        ),
        ("did,handle\ndid:plc:a,ann.example\n,bob.example\n", ["did:plc:a", "bob.example"]),
        ("https://bsky.app/profile/a.example?x=1,2\nb.example\nc.example\nd.example\n", None),
    ],
)
def test_names_of_every_form_are_kept(tmp_path, content, names):
    assert list(read(tmp_path, content)) == (names or content.split())


@pytest.mark.parametrize(
    "content",
    [
        "rank,id,degree,label,url\n1,17,30,'@ann,https://x.example/@ann\n2,'-4,20,,\n",
        "rank,id,degree,label,url,name,out_degree,confidence,basis\n1,17,30,a.example,,,,,bound\n2,'-4,2,,,,,,bound\n",
        json.dumps({"top": [{"id": "17", "degree": 30}, {"id": "-4", "degree": 2}], "warnings": []}, indent=2),
        '{"rank": 1, "id": "17", "degree": 30}\n{"rank": 2, "id": "-4", "degree": 2}\n',
    ],
)
def test_our_own_results_give_their_ids(tmp_path, content):
    names = read(tmp_path, content)
    assert list(names) == ["17", "-4"] and names.are_ids


def test_a_guess_is_told_and_can_be_overruled(tmp_path):
    table = f"who,where\nann,{ANN}\nbob,{BOB}\n"
    assert "column 2" in read(tmp_path, table).notes[0]
    assert list(read(tmp_path, table, ",column=Who")) == ["ann", "bob"]
    assert list(read(tmp_path, "1,2\n3,4\n", ",column=2")) == ["2", "4"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no accounts"),
        ("handle\n", "holds no accounts"),
        ("1,2\n3,4\n", "1: '1', 2: '2'.*column=NUMBER"),
        ("id\n1.09E+17\n", "rounded"),
        (b"PK\x03\x04...", "save the sheet as CSV"),
        (b"ann\nbo\0b\n", "line 2"),
        ('{"top": [', "not valid JSON"),
        ('ann\n"bob\ncy\n', "quotation mark"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(UsageError, match=f"people.csv.*{cause}"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("alice.example", "followers:ACCOUNT"),
        ("https://bsky.app/starter-pack/a.example/3k", "put list: before it"),
        ("search: ", "names nothing"),
        ("file:/no/such/file", "No such file"),
        ([], "no accounts"),
        ([1.5], "whole number"),
        (pd.DataFrame({"id": ["a"]}), "not DataFrame"),
    ],
)
def test_a_bad_group_is_refused_with_its_cause(given, cause):
    with pytest.raises(UsageError, match=cause):
        as_group(given)


def test_a_group_may_be_any_sequence_of_accounts(tmp_path):
    for given in (["1", "2"], np.array([1, 2]), pd.Series(["1", "2"]), iter([Node("1"), Node("2")])):
        assert list(as_group(given).names) == ["1", "2"]
    assert list(as_group(map(str, range(2500))).names) == [*map(str, range(2500))]
    (tmp_path / "a.txt").write_text("x\n")
    assert str(as_group(Path(tmp_path, "a.txt"))) == "file:a.txt"
