import subprocess

import trustme

from tests.fleet.servers import HOST
from tests.manual.pages import example


def guarded_settings(folder, password, authority=None):
    """The manual's broker with TLS, users and rules, whose files are made in `folder`."""
    authority = authority or trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued = authority.issue_cert(HOST)
    issued.private_key_and_cert_chain_pem.write_to_path(folder / "broker.pem")
    issued.private_key_pem.write_to_path(folder / "broker.key")
    (folder / "users").write_text(f"lyon:{password}\ncollector:{password}\n", encoding="utf-8")
    subprocess.run(["mosquitto_passwd", "-U", folder / "users"], check=True, capture_output=True)
    (folder / "rules").write_text(example("fleet.md", "# /etc/mosquitto/rules"))
    settings = example("fleet.md", "# /etc/mosquitto/conf.d/rigctl.conf")
    return settings.replace("/etc/mosquitto", str(folder)).replace("listener 8883", "")
