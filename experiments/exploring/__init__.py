"""`qmux explore`: one page in the browser, as a thin layer over the public functions.

settings.py has what a page is set to, and answers.py and findings.py work out what it shows. None
of those knows the browser. page.py puts the page together, and server.py serves it.
"""
