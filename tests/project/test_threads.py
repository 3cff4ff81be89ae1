from threadpoolctl import threadpool_info, threadpool_limits

from napari_shzern.threads import one_blas_thread


def counts():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_the_limit_nests_and_gives_back_the_callers_own():
    with one_blas_thread:  # loads the libraries
        pass
    with threadpool_limits(2, "blas"):
        before = counts()
        with one_blas_thread:
            with one_blas_thread:
                pass
            assert 1 in counts()
        assert counts() == before != {1}
