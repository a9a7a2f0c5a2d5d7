import subprocess
import sys


def test_only_its_own_import_needs_sionna_and_it_says_how_to_get_it():
    code = "import sys; sys.modules['torch'] = None; import pbce.studies; print('fine'); import pbce.sionna"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert ran.stdout == "fine\n"
    assert 'pip install "pbce[sionna]"' in ran.stderr.splitlines()[-1]
