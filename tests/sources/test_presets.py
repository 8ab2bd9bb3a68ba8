"""Each preset as `init` writes it, on tables of its system's shape. All rows are made up."""

import re
import tomllib

import pytest
import typer

from monitor.cli import app
from monitor.config import load_config
from monitor.domain.records import Asset, Claim, Failure, Sale
from monitor.sources.presets import configuration_text, preset_names
from tests.support.feeds import read_file, read_source, run_sql, source_of, utc
from tests.support.plant import monitor

DAY, LATER, NOON = utc("2020-01-01"), utc("2024-03-25"), utc("2024-03-25 12:00")

GLPI_ITEMS = ("computers", "monitors", "networkequipments", "peripherals", "phones", "printers")


def preset(name, *edits, **keys):
    text = configuration_text(name)
    for old, new in edits:
        text = text.replace(old, new)
    (source,) = tomllib.loads(text)["sources"].values()
    return source_of(**source | keys)


def records(source, feed):
    """The feed's records, after checking that it has no rejects and can be read in part."""
    scan = read_source(source, feed)
    assert (scan.rejects, scan.warnings) == ([], [])
    if source.url and feed != "assets":
        assert not read_source(source, feed, scan.mark).whole
    return sorted(scan.records, key=repr)


@pytest.mark.parametrize("name", preset_names())
def test_init_writes_a_configuration_that_loads_with_its_examples_enabled(
    tmp_path, monkeypatch, name
):
    path = tmp_path / "new" / "monitor.toml"
    assert monitor("init", "--preset", name, "--config", path).status == 0
    text = path.read_text()
    for variable in re.findall(r"\$\{(\w+_PASSWORD)\}", text):
        monkeypatch.setenv(variable, "p@ss/word")
    assert len(load_config(path).sources) == 1
    path.write_text(re.sub(r"^# (?!url)(\[\w+\]$|[\w.]+ = )", r"\1", text, flags=re.MULTILINE))
    assert load_config(path).email.to == ("reliability@example.org",)


def test_sap_is_short_for_sap_pm():
    assert configuration_text("sap") == configuration_text("sap-pm")


@pytest.mark.parametrize("name", ["sql", "files"])
def test_the_general_presets_list_each_feeds_columns(name):
    assert "#   withdrawals  product sold_at withdrawn_at [quantity]\n" in configuration_text(name)


def test_init_never_overwrites(tmp_path):
    (tmp_path / "monitor.toml").write_text("mine")
    ran = monitor("init", "--config", tmp_path / "monitor.toml")
    assert (ran.status, (tmp_path / "monitor.toml").read_text()) == (2, "mine")


def test_init_lists_its_presets_and_suggests_the_nearest(tmp_path):
    ran = monitor("init", "--preset", "odo", "--config", tmp_path / "monitor.toml")
    assert ran.status == 2
    assert "did you mean 'odoo'" in ran.err
    option = typer.main.get_command(app).commands["init"].params[-1]
    assert set(re.findall(r"[\w-]+", option.help)) - {"or"} == set(preset_names())


@pytest.mark.parametrize("version", [11, 15, 19, 20])
def test_odoo(postgresql, version):
    kind, name = ("jsonb", '{{"en_US": "{}"}}') if version > 15 else ("varchar", "{}")
    postgresql.sql(f"""
        DROP TABLE IF EXISTS
            maintenance_equipment_category, maintenance_equipment, maintenance_request;
        CREATE TABLE maintenance_equipment_category (id int, name {kind});
        CREATE TABLE maintenance_equipment (
            id int, name {kind}, category_id int, effective_date date, scrap_date date,
            active bool DEFAULT true, write_date timestamp DEFAULT '2024-03-25 12:00');
        CREATE TABLE maintenance_request (
            id int, equipment_id int, maintenance_type varchar, archive bool, state varchar,
            schedule_date timestamp, request_date date DEFAULT '2024-03-25',
            create_date timestamp DEFAULT '2024-03-25 12:00',
            write_date timestamp DEFAULT '2024-03-25 12:00:00.25');
        INSERT INTO maintenance_equipment_category VALUES (1, '{name.format("Pumps")}');
        INSERT INTO maintenance_equipment VALUES (7, '{name.format("Feed")}', 1, '2020-01-01');
        INSERT INTO maintenance_equipment (id, scrap_date, active) VALUES
            (8, NULL, false), (9, '2024-03-25', false);
        INSERT INTO maintenance_request VALUES
            (1, 7, 'corrective', false, 'normal', '2024-03-26 08:00'),
            (2, 7, 'corrective', NULL, NULL, NULL), (3, 7, 'preventive', false, 'done', NULL),
            (4, 7, 'corrective', true, 'cancelled', NULL),
            (5, NULL, 'corrective', false, 'done', NULL);
        ALTER TABLE maintenance_request
            {"DROP request_date, DROP archive" if version > 19 else "DROP state"};
        {"ALTER TABLE maintenance_equipment DROP effective_date" if version < 12 else ""}
    """)
    source = preset("odoo", url=postgresql.url)
    assert records(source, "assets") == [
        Asset("7", "Pumps", "Feed", DAY if version > 11 else None),
        Asset("8", retired=NOON),
        Asset("9", retired=LATER),
    ]
    # Odoo's times are in UTC and its dates are local, whatever the site's zone.
    failures = records(preset("odoo", url=postgresql.url, timezone="Asia/Seoul"), "failures")
    dated = [Failure("7", utc("2024-03-24 15:00"), date_only=True, id=id) for id in "12"]
    timed = [Failure("7", utc("2024-03-26 08:00"), id="1"), Failure("7", NOON, id="2")]
    assert set(failures) == set(timed if version > 19 else dated)


def test_erpnext_repairs(mariadb):
    mariadb.sql(
        """CREATE TABLE tabAsset (name varchar(140), asset_name varchar(140), docstatus int,
            asset_category varchar(140), available_for_use_date date, disposal_date date)""",
        """CREATE TABLE `tabAsset Repair` (name varchar(140), docstatus int, repair_status text,
            asset varchar(140) DEFAULT 'A1', failure_date datetime(6) DEFAULT '2024-03-25',
            completion_date datetime(6) DEFAULT '2024-03-25 12:00',
            downtime varchar(140) DEFAULT '12.0', total_repair_cost decimal(21, 9) DEFAULT 0,
            modified datetime(6) DEFAULT '2024-03-25 12:00:00.123456')""",
        """CREATE TABLE `tabAsset Maintenance Log` AS
            SELECT 'A1' AS asset_name, 'Preventive Maintenance' AS maintenance_type""",
        """INSERT INTO tabAsset VALUES ('A1', 'Feed', 1, 'Pumps', '2020-01-01', NULL),
            ('A2', 'Cancelled', 2, 'Pumps', '2020-01-01', NULL)""",
        """INSERT INTO `tabAsset Repair` (name, docstatus, repair_status) VALUES
            ('R1', 1, 'Completed'), ('R2', 0, 'Pending'), ('R3', 2, 'Completed'),
            ('R4', 0, 'Cancelled'), ('R5', 0, NULL)""",
    )
    source = preset("erpnext", url=mariadb.url)
    assert records(source, "assets") == [Asset("A1", "Pumps", "Feed", DAY)]
    assert [failure.id for failure in records(source, "failures")] == ["R1", "R2", "R5"]
    mariadb.sql("DELETE FROM `tabAsset Repair` WHERE docstatus = 0")
    (repair,) = records(source, "failures")
    assert repair == Failure("A1", LATER, restored_at=NOON, downtime=12, id="R1")
    mariadb.sql("UPDATE `tabAsset Repair` SET total_repair_cost = 80.5")
    assert records(source, "failures")[0].cost == 80.5


def test_erpnext_warranty_14_then_15(mariadb):
    modified = "modified datetime(6) DEFAULT '2024-03-25 12:00'"
    mariadb.sql(
        f"""CREATE TABLE `tabDelivery Note` (name varchar(140), docstatus int, is_return int,
            posting_date date DEFAULT '2020-01-01', {modified})""",
        """CREATE TABLE `tabDelivery Note Item` (
            name varchar(140), parent varchar(140), item_code varchar(140), qty decimal(21, 9),
            batch_no varchar(140), serial_no text)""",
        f"""CREATE TABLE `tabWarranty Claim` (name varchar(140), item_code varchar(140),
            serial_no varchar(140), status text, complaint_date date DEFAULT '2024-03-25',
            warranty_amc_status varchar(140),
            creation datetime(6) DEFAULT '2024-03-25 12:00', {modified})""",
        """CREATE TABLE `tabSerial No` (name varchar(140), item_code varchar(140),
            warranty_expiry_date date, warranty_period int, batch_no text, work_order text)""",
        """INSERT INTO `tabDelivery Note` (name, docstatus, is_return) VALUES
            ('sold', 1, 0), ('returned', 1, 1), ('draft', 0, 0), ('cancelled', 2, 0)""",
        """INSERT INTO `tabDelivery Note Item` (name, parent, item_code, qty) VALUES
            ('a', 'sold', 'M', 10),
            ('b', 'returned', 'M', -2), ('c', 'draft', 'M', 5), ('d', 'cancelled', 'M', 5),
            ('e', 'deleted', 'M', 5)""",
        "UPDATE `tabDelivery Note Item` SET batch_no = 'B1' WHERE name = 'a'",
        """INSERT INTO `tabSerial No` VALUES
            ('S1', 'M', '2020-12-31', 365, 'B1', 'W1'), ('S2', 'M', NULL, 0, '', 'W2')""",
        """INSERT INTO `tabWarranty Claim` (name, item_code, serial_no, status) VALUES
            ('1', NULL, 'S1', 'Open'), ('2', 'M', 'S2', 'Closed'), ('3', 'M', NULL, 'Open'),
            ('4', 'M', NULL, 'Cancelled'), ('5', 'M', 'S1', 'Open')""",
        "UPDATE `tabWarranty Claim` SET warranty_amc_status = 'Out of Warranty' WHERE name = '5'",
    )
    source = preset("erpnext-warranty", url=mariadb.url)
    assert records(source, "sales") == [
        Sale("M", DAY, -2, id="b"),
        Sale("M", DAY, 10, "B1", id="a"),
    ]
    assert set(records(source, "claims")) == {
        Claim("M", LATER, sold_at=DAY, serial="S1", lot="B1", reported_at=NOON, id="1"),
        Claim("M", LATER, serial="S2", lot="W2", reported_at=NOON, id="2"),
        Claim("M", LATER, reported_at=NOON, id="3"),
    }
    assert "the fallback query is used" in read_source(source, "claims").assumptions[0]

    # S1 is delivered twice before its complaint and once after; S2 was sold before the upgrade.
    mariadb.sql(
        "CREATE TABLE `tabSerial and Batch Entry` (parent varchar(140), serial_no varchar(140))",
        "ALTER TABLE `tabDelivery Note Item` ADD serial_and_batch_bundle varchar(140)",
        "UPDATE `tabDelivery Note Item` SET serial_no = 'S1\\nS2' WHERE name = 'a'",
        "UPDATE `tabSerial No` SET warranty_expiry_date = '2025-06-01' WHERE name = 'S1'",
        """INSERT INTO `tabDelivery Note` (name, docstatus, is_return, posting_date) VALUES
            ('again', 1, 0, '2023-02-01'), ('back', 1, 1, '2024-03-20'),
            ('void', 2, 0, '2024-03-21'), ('later', 1, 0, '2024-06-01')""",
        """INSERT INTO `tabDelivery Note Item` (name, parent, item_code, serial_and_batch_bundle)
            SELECT name, name, 'M', name FROM `tabDelivery Note` WHERE posting_date > '2021-01-01'
        """,
        "INSERT INTO `tabSerial and Batch Entry` SELECT name, 'S1' FROM `tabDelivery Note`",
    )
    sold = {claim.id: claim.sold_at for claim in records(source, "claims")}
    assert sold == {"1": utc("2023-02-01"), "2": DAY, "3": None}
    assert not read_source(source, "claims").assumptions


def test_atlas(postgresql):
    postgresql.sql("""
        CREATE TABLE asset_category (id bigint, name text);
        CREATE TABLE asset (id bigint, name text, category_id bigint, in_service_date timestamp,
            is_demo bool, company_id bigint, archived bool DEFAULT false,
            updated_at timestamp DEFAULT '2024-03-25 12:00');
        CREATE TABLE work_order_meter_trigger AS SELECT 7 AS asset_id, 'Grease' AS title;
        CREATE TABLE request (id bigint, created_at timestamp, cancelled bool);
        CREATE TABLE work_order (id bigint, asset_id bigint, parent_request_id bigint,
            parent_preventive_maintenance_id bigint, is_demo bool, company_id bigint,
            title text, completed_on timestamp, created_at timestamp DEFAULT '2024-03-25 12:00',
            updated_at timestamp DEFAULT '2024-03-25 12:00');
        CREATE TABLE labor (work_order_id bigint, hourly_rate bigint, duration bigint);
        CREATE TABLE part (id bigint, cost float);
        CREATE TABLE part_quantity (work_order_id bigint, part_id bigint, quantity float);
        CREATE TABLE additional_cost (work_order_id bigint, cost float);
        INSERT INTO labor VALUES (1, 50, 5400), (1, 41, 1800), (2, 0, 60);
        INSERT INTO part VALUES (1, 12.5);
        INSERT INTO part_quantity VALUES (1, 1, 2), (NULL, 1, 100);
        INSERT INTO additional_cost VALUES (1, 3), (1, 4);
        INSERT INTO asset_category VALUES (1, 'Pumps');
        INSERT INTO asset VALUES (7, 'Feed', 1, '2020-01-01', false, 1),
            (8, 'Demo', 1, NULL, true, 1), (9, 'Theirs', NULL, NULL, false, 2);
        INSERT INTO request VALUES (1, '2024-03-25', false), (2, '2024-03-25', true);
        INSERT INTO work_order VALUES (1, 7, 1, NULL, false, 1), (2, 7, NULL, NULL, false, 1),
            (3, 7, NULL, 1, false, 1), (4, 8, NULL, NULL, true, 1), (5, NULL, NULL, NULL, false, 1),
            (6, 9, NULL, NULL, false, 2), (7, 7, NULL, NULL, false, 1)
    """)
    assert len(records(preset("atlas", url=postgresql.url), "failures")) == 4
    postgresql.sql("DELETE FROM work_order WHERE id = 7")
    source = preset("atlas", ("-- AND", "AND"), url=postgresql.url)
    assert records(source, "assets") == [Asset("7", "Pumps", "Feed", DAY)]
    assert records(source, "failures") == [
        Failure("7", LATER, cost=127.5, id="1"),
        Failure("7", NOON, id="2"),
    ]
    postgresql.sql("""
        UPDATE asset SET archived = true;
        UPDATE work_order SET title = 'Grease';
        INSERT INTO work_order (id, asset_id, company_id, completed_on) VALUES
            (8, 7, 1, '2020-01-01'), (9, 7, 1, '2024-04-01')
    """)
    assert records(source, "assets")[0].retired == NOON
    dated = {failure.id: failure.failed_at for failure in records(source, "failures")}
    assert dated == {"1": LATER, "8": DAY, "9": NOON}


def test_glpi(mariadb):
    url = mariadb.url + "?init_command=SET time_zone='%2B00:00'"
    run_sql(
        url,
        """CREATE TABLE glpi_infocoms (itemtype varchar(100), items_id int, use_date date,
            decommission_date timestamp NULL)""",
        """CREATE TABLE glpi_tickets (id int, type int, is_deleted tinyint, itilcategories_id int,
            date timestamp NULL DEFAULT '2024-03-25', solvedate timestamp NULL,
            date_mod timestamp NULL DEFAULT '2024-03-25')""",
        *(
            f"""CREATE TABLE glpi_{items} (id int, name varchar(255), is_template tinyint,
                is_deleted tinyint, date_creation timestamp NULL DEFAULT '2020-01-01',
                date_mod timestamp NULL DEFAULT '2024-03-25 12:00')"""
            for items in GLPI_ITEMS
        ),
        "INSERT INTO glpi_printers (id, name, is_template, is_deleted) VALUES (7, 'Hall', 0, 0)",
        """INSERT INTO glpi_phones (id, name, is_template, is_deleted) VALUES
            (1, 'Template', 1, 0), (2, 'Trashed', 0, 1)""",
        "INSERT INTO glpi_computers VALUES (7, 'Entered late', 0, 0, '2024-04-01', '2024-04-01')",
        "CREATE TABLE glpi_items_tickets (tickets_id int, itemtype varchar(255), items_id int)",
        """CREATE TABLE glpi_ticketcosts (tickets_id int, actiontime int, cost_time decimal(20, 4),
            cost_fixed decimal(20, 4), cost_material decimal(20, 4))""",
        "INSERT INTO glpi_ticketcosts VALUES (2, 5400, 40, 10, 0), (2, 0, 0, 0, 30)",
        "CREATE TABLE glpi_itilcategories AS SELECT 1 AS id, 'Jam' AS name",
        "INSERT INTO glpi_infocoms VALUES ('Printer', 7, '2020-01-01', NULL), "
        "('Cartridge', 7, NULL, NULL)",
        """INSERT INTO glpi_tickets (id, type, is_deleted, itilcategories_id, solvedate) VALUES
            (1, 1, 0, 1, '2024-03-25 12:00'), (2, 1, 0, 0, NULL), (3, 2, 0, 0, NULL),
            (4, 1, 1, 0, NULL), (5, 1, 0, 0, NULL)""",
        """INSERT INTO glpi_items_tickets VALUES (1, 'Printer', 7), (2, 'Printer', 7),
            (2, 'Computer', 7), (3, 'Printer', 7), (4, 'Printer', 7)""",
    )
    source = preset("glpi", url=url)
    assert records(source, "assets") == [
        Asset("Computer/7", "Computer", "Entered late"),
        Asset("Phone/2", "Phone", "Trashed", observed_from=DAY, retired=NOON),
        Asset("Printer/7", "Printer", "Hall", DAY),
    ]
    in_version_10 = records(source, "failures")
    run_sql(url, r"INSERT INTO glpi_items_tickets VALUES (2, 'Glpi\\Form\\Form', 1)")
    assert records(source, "failures") == in_version_10
    assert in_version_10 == [
        Failure("Computer/7", LATER, cost=50, id="2/Computer/7"),
        Failure("Printer/7", LATER, "Jam", NOON, id="1/Printer/7"),
        Failure("Printer/7", LATER, cost=50, id="2/Printer/7"),
    ]


def test_maximo_in_plain_sql(database):
    time = "timestamp" if database.kind == "postgresql" else "datetime"
    database.sql(
        "DROP TABLE IF EXISTS asset",
        f"""CREATE TABLE asset (SITEID text, ASSETNUM text, ASSETTYPE text, INSTALLDATE {time},
            STATUS text, STATUSDATE {time})""",
        f"""CREATE TABLE workorder (SITEID text, WONUM text, ASSETNUM text, WORKTYPE text,
            ISTASK int, STATUS text, FAILDATE {time}, PROBLEMCODE text, ACTLABCOST decimal(10, 2),
            ACTMATCOST decimal(10, 2) DEFAULT 0, ACTSERVCOST int, ACTTOOLCOST int,
            REPORTDATE {time} DEFAULT '2024-03-25 12:00:00',
            CHANGEDATE {time} DEFAULT '2024-03-25 12:00:00')""",
        """INSERT INTO asset VALUES
            ('A', '007', 'PUMP', '2020-01-01 00:00:00', 'OPERATING', '2020-01-01 00:00:00'),
            ('B', '007', 'PUMP', NULL, 'DECOMMISSIONED', '2024-03-25 12:00:00')""",
        """INSERT INTO workorder
            (SITEID, WONUM, ASSETNUM, WORKTYPE, ISTASK, STATUS, FAILDATE, PROBLEMCODE) VALUES
            ('A', '1', '007', 'CM', 0, 'CLOSE', '2024-03-25 00:00:00', 'LEAK'),
            ('B', '1', '007', 'EM', 0, 'INPRG', NULL, NULL),
            ('A', '2', '007', 'PM', 0, 'CLOSE', NULL, NULL),
            ('A', '3', '007', 'CM', 1, 'CLOSE', NULL, NULL),
            ('A', '4', '007', 'CM', 0, 'CAN', NULL, NULL),
            ('A', '5', NULL, 'CM', 0, 'CLOSE', NULL, NULL),
            ('A', '6', '007', 'CM', 0, 'WAPPR', NULL, NULL)""",
        "DELETE FROM workorder WHERE WONUM = '6'",
        "UPDATE workorder SET ACTLABCOST = 10.5, ACTMATCOST = 4 WHERE SITEID = 'A'",
        "CREATE TABLE assetstatus (SITEID text, WONUM text, DOWNTIME float)",
        "INSERT INTO assetstatus VALUES ('A', '1', 0), ('A', '1', 2.5)",
    )
    source = preset("maximo", ("-- ,", ","), url=database.url)
    assert records(source, "assets") == [
        Asset("A/007", "PUMP", in_service=DAY),
        Asset("B/007", "PUMP", retired=NOON),
    ]
    assert records(source, "failures") == [
        Failure("A/007", LATER, "LEAK", downtime=2.5, cost=14.5, id="A/1"),
        Failure("B/007", NOON, id="B/1"),
    ]


def test_sap_pm_export(tmp_path):
    (tmp_path / "notifications.csv").write_text(
        "QMNUM;QMART;EQUNR;AUSVN;AUZTV;AUSBS;AUZTB\n"
        "000010000001;M2;000000000010000007;20240325;120000;00000000;000000\n"
        "000010000002;M1;000000000010000007;20240326;080000;00000000;000000\n"
        "000010000003;M2;000000000010000007;00000000;000000;00000000;000000\n"
    )
    scan = read_source(preset("sap-pm", ("# restored_at", "restored_at"), path=tmp_path))
    assert scan.records == [Failure("000000000010000007", NOON, id="000010000001")]
    assert (scan.filtered, [row.id for row in scan.rejects]) == (1, ["000010000003"])
    assert "there is no column 'MSAUS', so no row is left out by it" in scan.assumptions


def test_sap_pm_leaves_out_what_is_deleted_or_no_breakdown_and_keeps_a_location(tmp_path):
    (tmp_path / "notifications.csv").write_text(
        "QMNUM;QMART;EQUNR;TPLNR;AUSVN;AUZTV;MSAUS;KZLOESCH\n"
        "1;M2;10000007;K1-B01;20240325;120000;X;\n"
        "2;M2;10000007;K1-B01;20240325;120000;;\n"
        "3;M2;10000007;K1-B01;20240325;120000;X;X\n"
        "4;M2;;K1-B02;20240325;120000;X;\n"
    )
    found = records(preset("sap-pm", path=tmp_path), "failures")
    assert found == [Failure("10000007", NOON, id="1"), Failure("K1-B02", NOON, id="4")]


def test_the_general_examples_quoted_mode_suits_every_database(database):
    query = 'SELECT asset, failed_at, asset AS "mode" FROM orders'
    assert 'AS "mode"' in configuration_text("sql")
    database.add(1, None)
    assert database.read(query).records[0].mode == "P-1"


def test_a_deletion_flag_that_is_not_heeded_is_pointed_out(tmp_path):
    export = "asset;failed_at;KZLOESCH\nA;2024-03-25;X\nA;2024-03-26;\nB;2024-03-27;\n"
    (warning,) = read_file(tmp_path, export).warnings
    assert warning.startswith("cancelled orders count as failures (1)")
    assert "KZLOESCH" in warning
