import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from crawler import Node, UsageError
from crawler.groups.group import as_group

ANN, BOB = "ann.bsky.social", "bob.example.org"


def read(tmp_path, content, setting="", service=""):
    path = tmp_path / "people.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return as_group(f"file:{path}{setting}").on(service).names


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
        ",rank,id,degree\n0,1,17,1293.0\n1,2,'-4,\n",
        json.dumps({"top": [{"id": it, "degree": 2, "label": None, "url": None} for it in ("17", "-4")]}, indent=2),
        '{"rank": 1, "id": "17", "degree": 30}\n{"rank": 2, "id": "-4", "degree": 2}\n',
    ],
)
def test_our_own_results_give_their_ids(tmp_path, content):
    names = read(tmp_path, content)
    assert list(names) == ["17", "-4"] and names.are_ids


@pytest.mark.parametrize("name", ["result-4519327.json", "result-5d5683c.json"])
def test_the_results_of_earlier_releases_give_their_ids(name):
    path = Path(__file__).parents[1] / "released" / name
    names = as_group(path).names
    assert list(names) == [row["id"] for row in json.loads(path.read_text())["top"]] and names.are_ids


@pytest.mark.parametrize(
    "content",
    [
        "ID,Name,Degree,URL\n1,Ann,PhD,https://github.com/ann\n",
        "rank,id,degree,label,url\nProfessor,1,PhD,Ann,https://github.com/ann\n",
        json.dumps([{"id": 1, "degree": "PhD", "url": "https://github.com/ann"}]),
    ],
)
def test_a_table_of_people_with_degrees_is_not_one_of_our_results(tmp_path, content):
    names = read(tmp_path, content, service="github")
    assert list(names) == ["https://github.com/ann"] and not names.are_ids


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (f'handle,bio\n{ANN},"Epidemiologist\n// views my own"\n{BOB},x\n', None),
        (f'handle;bio\n{ANN};"one\n```\n#two"\n{BOB};x\n', None),
        (f'name,handle\n"#1, Dad",{ANN}\nBob,{BOB}\n', None),
        (f"#,handle\n1,{ANN}\n2,{BOB}\n", None),
        (f"```\n{ANN}\n{BOB}\n```\n", None),
        (f"name,handle\n#1 Dad,{ANN}\n// Bob,{BOB}\n", "kept 2 rows with # or // in front, starting on line 2"),
        (f'name,bio,handle\n#1 Dad,"two\nlines",{ANN}\nBob,x,{BOB}\n', "kept 1 row"),
        (f'# from Ann, "the list\nname,handle\nAnn,{ANN}\n# more,\nBob,{BOB}\n', "2 comments, starting on line 1"),
        (f"{ANN}\n#cy.example\n{BOB}\n", "skipped 1 comment, starting on line 2"),
        (f"Our panel,\nname,handle\nAnn,{ANN}\nBob,{BOB}\n", "took 'Our panel' for a heading"),
        (json.dumps([{"handle": ANN}, "cy.example", {"handle": BOB}]), "skipped 1 row"),
    ],
)
def test_no_row_is_lost_to_a_comment_and_none_is_skipped_in_silence(tmp_path, content, note):
    names = read(tmp_path, content)
    assert list(names) == [ANN, BOB]
    assert note in " ".join(names.notes) if note else not names.notes


def test_a_first_line_that_may_be_a_login_is_kept_or_reported(tmp_path):
    assert list(read(tmp_path, "twitter\nann\n", service="github")) == ["twitter", "ann"]
    assert "took 'node' for a heading" in read(tmp_path, "node\nann\n").notes[0]


ALL_SERVICES = f"Name,Mastodon,GitHub,Bluesky\nAnn,@ann@x.example,ann,{ANN}\nCy,@cy@x.example,,\n"


@pytest.mark.parametrize(
    ("content", "service", "names"),
    [
        (ALL_SERVICES, "bluesky", [ANN]),
        (ALL_SERVICES, "github", ["ann"]),
        (ALL_SERVICES, "mastodon", ["@ann@x.example", "@cy@x.example"]),
        (f"Name,Twitter handle,Handle\nAnn,@ann,{ANN}\n", "bluesky", [ANN]),
        (f"Handle,Handle (Bluesky),Bluesky followers\n@ann,{ANN},12\n", "bluesky", [ANN]),
        (f"Timestamp,Username,What is your Bluesky handle?\n1/2/2024,ann@uni.example,{ANN}\n", "bluesky", [ANN]),
        ("Timestamp,Email Address,Name,Your GitHub username\n1/2/2024,a@uni.example,Ann,lee\n", "github", ["lee"]),
        ("Email,Your user name\nann@uni.example,lee\n", "github", ["lee"]),
        (f"Email,Where can we find you?\nann@uni.example,{ANN}\n", "bluesky", [ANN]),
        ("Do you have a GitHub account?,Username\nYes,lee\n", "github", ["lee"]),
        ("Your GitHub username\nlee\n", "github", ["lee"]),
        ("login,twitter_username,last_login\nlee,ann,2024\n", "github", ["lee"]),
        ("username,acct\nann,ann@x.example\n", "mastodon", ["ann@x.example"]),
        ("id,orcid\nW7,0000-0002\n", "", ["W7"]),
        ("Id,Label\n0,Myriel\n1,Napoleon\n", "", ["0", "1"]),
    ],
)
def test_the_column_is_that_of_the_sources_service_or_else_that_of_handles(tmp_path, content, service, names):
    assert list(read(tmp_path, content, service=service)) == names


@pytest.mark.parametrize(
    ("content", "service"),
    [
        (ALL_SERVICES, ""),
        ("Name,Mastodon\nAnn,@ann@x.example\n", "github"),
        ("Your GitHub username,Your advisor's GitHub profile\nann,bob\n", "github"),
        ("Username,What is your handle?\nann@uni.example,lee\n", "github"),
        ("Timestamp,Email Address,Name\n1/2/2024,ann@uni.example,Ann\n", "github"),
        ("Email,Where can we find you?\nann@uni.example,lee\n", "github"),
        ("ID,Name,Degree\n1,Ann,PhD\n2,Bo,MSc\n", "github"),
        ("name,followers\nann,120\nbob,7\n", ""),
    ],
)
def test_where_nothing_decides_on_a_column_the_user_must_choose(tmp_path, content, service):
    with pytest.raises(UsageError, match=r"people\.csv does not show which column.*,column=HEADING"):
        read(tmp_path, content, service=service)
    assert len(read(tmp_path, content, ",column=2", service)) == content.count("\n") - 1


@pytest.mark.skipif(not Path("/dev/fd").exists(), reason="needs a pipe with a path")
def test_a_pipe_can_wait_for_the_source_to_be_known():
    reader, writer = os.pipe()
    os.write(writer, ALL_SERVICES.encode())
    os.close(writer)
    group = as_group(f"file:/dev/fd/{reader}")
    os.close(reader)
    assert list(group.on("github").names) == ["ann"]


def test_a_plain_list_can_name_any_node_of_a_graph_but_no_stranger_on_a_service(tmp_path):
    assert list(read(tmp_path, "NA\nNone\n1.0\nAnn\n")) == ["NA", "None", "1.0", "Ann"]
    assert list(read(tmp_path, "NA\nNone\n1.0\nAnn\n", service="github")) == ["1", "Ann"]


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
        (f'handle,bio\n{ANN},"a stray mark\n{BOB},x\n', "quotation mark.*line 2"),
        (f'handle,bio\n{ANN},"a stray mark\n{BOB},"x"\n', "quotation mark.*line 2"),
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
