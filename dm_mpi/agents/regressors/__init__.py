"""Regressors that agents make for themselves: from their neighbours' readings, and their own.

They come first in u: the neighbours' median, then the lags, then the columns of the data.
"""
