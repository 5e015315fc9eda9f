#!/usr/bin/env python3
from camweave.cli.main import main

main()
