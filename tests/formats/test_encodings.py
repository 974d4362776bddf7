"""CSV files in the older encodings, which do not name themselves."""

# ruff: noqa: RUF001

import warnings

import pytest

import terminal_gym as tg
from formats.sheet_files import CASES, quay

pytestmark = pytest.mark.filterwarnings("error")
DOUBT = "the encoding is not certain.*save the file as UTF-8"


def ids_read(folder, names, encoding):
    rows = "".join(f"{name};1;40\r\n" for name in names.split())
    (file := folder / "a.csv").write_bytes(f"id;bay;duration\r\n{rows}".encode(encoding))
    return " ".join(task.id for task in quay(file).tasks)


@pytest.mark.parametrize(("name", "first"), [("gbk", "舱1"), ("cp1251", "Тр1"), ("shift-jis", "倉1")])
def test_short_ids_in_another_script_are_read_with_a_warning(name, first):
    with pytest.warns(UserWarning, match=DOUBT):
        assert quay(CASES / f"ids-{name}.csv").tasks[0].id == first


@pytest.mark.parametrize(
    "names",
    [
        *["Tête", "Ø1 Ø2", "Größe", "Ação", "Pää", "Nº1", "l’été", "„Möwe“ …", "m²", "A–B", "£1", "£k", "Å1 Ä2 Ö3"],
        *["ÇÀ ÎLE", "Æø", "ÄÖÜ", "Þú", "«É» ¡É!", "“A1” “B2”", "40’H", "•A", "’s-Hertogenbosch", "20° ±2 ½ €7 µ1"],
        "Sète Tromsø Cádiz Þórshöfn Lübeck Suður",
    ],
)
def test_western_ids_are_read_with_no_warning(names, tmp_path):
    assert ids_read(tmp_path, names, "cp1252") == names


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "贝1 贝3"),
        ("gbk", "甲板1 舱内1"),
        ("gbk", "上海港卸船甲板 宁波港装船舱内 备注危险品 冷藏箱优先作业"),
        ("big5", "工作1 工作2"),
        ("big5", "高雄港卸船甲板 基隆港裝船艙內 備註危險品 冷凍櫃優先作業"),
        ("cp932", "デッキ1 ホールド1"),
        ("cp932", "ﾃﾞｯｷ1 ﾎｰﾙﾄﾞ2"),
        ("cp932", "横浜港揚げデッキ 神戸港積みホールド 冷凍コンテナを優先する"),
        ("euc_kr", "갑판1 선창1"),
        ("euc_kr", "부산항양하갑판 인천항적하선창 위험물있음 냉동컨테이너우선작업"),
        ("cp1251", "А1 Б2 В3"),
        ("cp1251", "Трюм носовой выгрузка контейнеров"),
        ("koi8_r", "Трюм1 Палуба1"),
        ("cp1253", "Αμπάρι1 Κατάστρωμα1"),
        ("cp1250", "Ładownia1 Pokład1"),
        ("cp1250", "Vykládka_příď Nakládka_záď Děčín"),
        ("cp1250", "Fedélzet Győr hűtő"),
        ("cp1252", "Ô1 Ô2"),
        ("cp1254", "Boşaltma Yükleme Ambarlı"),
    ],
)
def test_other_languages_are_read_rightly_with_a_warning(encoding, names, tmp_path):
    with pytest.warns(UserWarning, match=DOUBT):
        assert ids_read(tmp_path, names, encoding) == names


@pytest.mark.parametrize(
    ("encoding", "names"), [("gbk", "A区"), ("big5", "艙1"), ("cp1253", "Κ1"), ("cp866", "Трюм"), ("cp874", "ระวาง")]
)
def test_ids_that_reveal_too_little_are_not_garbled_in_silence(encoding, names, tmp_path):
    with warnings.catch_warnings(action="error"), pytest.raises((tg.InputError, UserWarning), match="encoding"):
        ids_read(tmp_path, names, encoding)


@pytest.mark.parametrize("name", ["kim-park.txt", "relocation-groups.bay"])
def test_the_end_mark_of_a_dos_file_is_ignored(name, tmp_path):
    (file := tmp_path / name).write_bytes((CASES / name).read_bytes() + b"\x1a")
    assert tg.read(file) == tg.read(CASES / name)
