"""Writes one table as each kind of spreadsheet, and reads it as a list of jobs."""

import csv
from datetime import datetime
from typing import NamedTuple

import openpyxl
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import CoveredTableCell, Table, TableCell, TableColumn, TableRow
from odf.text import P

import terminal_gym as tg
from support import ROOT

CASES = ROOT / "tests" / "cases"
WORKBOOKS = ("xlsx", "xls", "ods")
YARD = {"carriers": 1, "stations": CASES / "yard-stations.csv", "bays": CASES / "yard-bays.csv"}
ERROR = "#DIV/0!"


class Timed(NamedTuple):
    """A cell that holds a time, in a number format."""

    seconds: int
    style: str = "[h]:mm:ss"


def quay(file, **options):
    return tg.read(file, "quay_crane", **{"cranes": 2} | options)


def yard(file, **options):
    return tg.read(file, "yard_storage", **YARD | options)


def durations(file, **options):
    return [task.duration for task in quay(file, **options).tasks]


def times(file, **options):
    return [(container.arrival, container.due) for container in yard(file, **options).containers]


def yard_rows(*pairs, arrival="arrival", due="due"):
    rows = ([f"C{number}", "gate", first, "gate", second] for number, (first, second) in enumerate(pairs))
    return [["id", "origin", arrival, "destination", due], *rows]


def write(file, rows, merges=(), hidden_rows=(), hidden_columns=()):
    """Write the kind of file that the suffix names. A merge is (top, bottom, left, right). All count from 0."""
    {".csv": _csv, ".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[file.suffix](
        file, rows, merges, hidden_rows, hidden_columns
    )
    return file


def _cells(rows):
    return (
        (down, across, cell) for down, row in enumerate(rows) for across, cell in enumerate(row) if cell is not None
    )


def _csv(file, rows, *_):
    with file.open("w", newline="", encoding="utf-8") as text:
        csv.writer(text).writerows(rows)


def _xlsx(file, rows, merges, hidden_rows, hidden_columns):
    sheet = (book := openpyxl.Workbook()).active
    for down, across, value in _cells(rows):
        cell = sheet.cell(down + 1, across + 1, value.seconds / 86400 if isinstance(value, Timed) else value)
        cell.number_format = getattr(value, "style", cell.number_format)
    for top, bottom, left, right in merges:
        sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    for row in hidden_rows:
        sheet.row_dimensions[row + 1].hidden = True
    for column in hidden_columns:
        sheet.column_dimensions["ABCDEF"[column]].hidden = True
    book.save(file)


def _xls(file, rows, merges, hidden_rows, hidden_columns):
    sheet = (book := xlwt.Workbook()).add_sheet("Sheet")
    for down, across, value in _cells(rows):
        style = getattr(value, "style", "yyyy-mm-dd hh:mm" if isinstance(value, datetime) else "General")
        if value == ERROR:
            sheet.row(down).set_cell_error(across, value)
        else:
            value = value.seconds / 86400 if isinstance(value, Timed) else value
            sheet.write(down, across, value, xlwt.easyxf(num_format_str=style))
    sheet.merged_ranges.extend(merges)
    for line in (*map(sheet.row, hidden_rows), *map(sheet.col, hidden_columns)):
        line.hidden = True
    book.save(str(file))


def _ods(file, rows, merges, hidden_rows, hidden_columns):
    book, table = OpenDocumentSpreadsheet(), Table(name="Sheet")
    for column in range(max(map(len, rows))):
        table.addElement(TableColumn(visibility="collapse" if column in hidden_columns else "visible"))
    for down, values in enumerate(rows):
        table.addElement(row := TableRow(visibility="filter" if down in hidden_rows else "visible"))
        for across, value in enumerate(values or [None]):
            merge = next((one for one in merges if one[0] <= down <= one[1] and one[2] <= across <= one[3]), None)
            row.addElement(cell := CoveredTableCell() if merge and merge[::2] != (down, across) else _ods_cell(value))
            if merge and merge[::2] == (down, across):
                cell.setAttribute("numberrowsspanned", merge[1] - down + 1)
                cell.setAttribute("numbercolumnsspanned", merge[3] - across + 1)
    book.spreadsheet.addElement(table)
    book.save(str(file))


def _ods_cell(value):
    if value is None:
        return TableCell()
    if isinstance(value, Timed):
        hours, minutes, seconds = value.seconds // 3600, value.seconds // 60 % 60, value.seconds % 60
        cell = TableCell(valuetype="time", timevalue=f"PT{hours:02}H{minutes:02}M{seconds:02}S")
        value = f"{hours}:{minutes:02}" + f":{seconds:02}" * ("s" in value.style)
    elif isinstance(value, datetime):
        cell = TableCell(valuetype="date", datevalue=value.isoformat())
    elif value == ERROR:
        cell = TableCell(valuetype="string", stringvalue="", formula="of:=1/0")
    else:
        cell = TableCell(valuetype="string") if isinstance(value, str) else TableCell(valuetype="float", value=value)
    cell.addElement(P(text=str(value)))
    return cell
